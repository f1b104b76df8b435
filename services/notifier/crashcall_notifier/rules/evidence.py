"""What the evidence calls for, and whether a person's cancel or close still covers it."""

from crashcall_notifier.rules import cab_signals
from crashcall_notifier.rules.lifecycle import fire
from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.events import SEVERITY_RANK
from crashcall_store.records.actions import Action, Evidence


def known(state: IncidentState) -> Evidence:
    """The crash, at the severity that has been acted on."""
    return Evidence.of(state.crash).model_copy(update={"severity": state.incident.severity})


def covers(state: IncidentState, decision: Action) -> bool:
    """A decision covers only what its maker saw."""
    crash = state.crash
    if decision.saw is None:
        return cab_signals.covers(state, decision)
    if decision.by == state.incident.asked_by:  # they know of their own request for help
        crash = crash.model_copy(update={"help_asked_at": None})
    return decision.saw.covers(crash)


def weigh(state: IncidentState) -> None:
    incident, crash = state.incident, state.crash
    worse = SEVERITY_RANK[crash.severity] > SEVERITY_RANK[incident.severity]
    if worse:
        incident.severity = crash.severity
    overtaken = incident.cancel and not covers(state, incident.cancel)
    if incident.phase != "waiting" and (worse or overtaken):
        incident.cancel = None
        state.amend(seen_by=None, seen_at=None)  # nobody has seen what it has become
        _judge(state)


def open_when_located(state: IncidentState) -> None:
    detected_at = state.crash.detected_at
    waited_s = max(0, state.unix_s - detected_at.timestamp()) if detected_at else 0
    deadline_s = state.now_s - waited_s + state.policy.locator_wait_s
    if state.located:
        _judge(state)
    elif state.incident.timers.setdefault("locator", deadline_s) <= state.now_s:
        state.note("note", "The locator has not answered: going ahead with the unit's last fix")
        state.notify_operator("locator_silent", "A crash was alerted before the locator answered.")
        _judge(state)


def _judge(state: IncidentState) -> None:
    crash, incident = state.crash, state.incident
    state.counts_as_alike = True
    by_a_person = crash.trigger in ("api", "sos") or crash.sos_at or crash.help_asked_at
    stuck = state.alike >= state.policy.crashes_per_vehicle and not by_a_person
    if stuck and fire(state, "stuck"):
        return
    if crash.trigger == "test":
        fire(state, "test")
    elif incident.phase == "waiting" and (incident.urgent or crash.trigger == "sos"):
        fire(state, "send_now")
    else:
        fire(state, crash.severity)
