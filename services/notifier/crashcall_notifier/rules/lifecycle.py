"""The life of an incident, as one table. What is not in it changes nothing.

`confirmed` and `noted` are published as `confirmed`, then as `notified` once a provider has taken
a message. In `confirmed` paging goes on. In `acknowledged` a person holds the crash, and a timer
hands it back unless help arrives. Each transition drops the timers of the phase it leaves, and
its effect sets new ones. No effect tells people of a change: news.py and cab.py see to that.
"""

from collections.abc import Callable
from typing import Literal

from crashcall_notifier.rules import acceptance, escalation, news
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.actions import Action, Evidence
from crashcall_store.records.handling import DISPATCHED, Paging, Phase
from crashcall_store.records.standing import has_arrived

Happening = Literal[
    "minor", "moderate", "severe", "test", "stuck",  # the evidence, when first seen or when worse
    "countdown_over", "no_answer", "overdue", "forgotten",  # timers
    "lost",  # the crew that was relied on is not coming
    "misplaced",  # an operator's place is another crew's to go to
    "cancel", "send_now", "take_over", "going", "arrived", "refuse", "reassign", "clear", "close",
]  # fmt: skip
Effect = Callable[[IncidentState, Action | None], None]

NOTED_FOR_S = 900  # how long a minor crash or a test stays open


def _tell_owner(state: IncidentState, _: Action | None) -> None:
    _start_afresh(state, NOTED_FOR_S)
    state.note("confirmed", "Minor: no ambulance is sent")
    owners = state.recipients("owner")
    news.tell(
        state, owners if owners or state.registered else state.recipients("dispatch"), "minor"
    )


def _run_test(state: IncidentState, _: Action | None) -> None:
    _start_afresh(state, NOTED_FOR_S)
    state.note("confirmed", "Test call: no crew is paged")
    state.call(state.recipients("driver"), "test")
    state.write(state.recipients("driver", "dispatch", "owner", "family"), "test")


def _hold(state: IncidentState, _: Action | None) -> None:
    _start_afresh(state, state.policy.close_after_s)
    state.incident.held = True
    state.note("held", f"Nobody is paged: the unit has reported {state.alike} like this lately")
    state.notify_operator("stuck_unit", "A unit keeps reporting crashes, which are being held.")
    if state.alike == state.policy.crashes_per_vehicle and state.crash.trigger != "test":
        desks = [] if state.crash.severity == "minor" else state.recipients("dispatch")
        news.tell(state, desks + state.recipients("owner"), "held")


def _count_down(state: IncidentState, _: Action | None) -> None:
    countdown_s = state.policy.countdown_s
    _start_afresh(state, state.policy.close_after_s)
    state.note("countdown", f"The driver has {countdown_s:g} s to cancel")
    state.incident.timers["countdown"] = state.now_s + countdown_s
    state.call(state.recipients("driver"), "check_in")


def _dispatch(state: IncidentState, action: Action | None) -> None:
    _start_afresh(state, state.policy.close_after_s)
    state.note("confirmed", "Sending for help", action.by if action else None)
    escalation.start(state, action.responder_id if action else None)
    news.alert(state)


def _raise(state: IncidentState, _: Action | None) -> None:
    state.note("note", "Raised to severe")
    state.call(state.recipients("family"), "alert")


def _escalate(state: IncidentState, _: Action | None) -> None:
    escalation.lapse(state)


def _page_at_once(state: IncidentState, action: Action | None) -> None:
    state.note("confirmed", "Help was asked for again", action.by if action else None)
    acceptance.let_go(state)
    escalation.hurry(state)


def _page_another(state: IncidentState, _: Action | None) -> None:
    acceptance.let_go(state)
    escalation.page_next(state)


def _reassign(state: IncidentState, action: Action | None) -> None:
    assert action
    state.note("reassigned", "Reassigned", action.by)
    acceptance.let_go(state)
    escalation.reassign(state, action.responder_id)


def _page_the_faster(state: IncidentState, _: Action | None) -> None:
    acceptance.let_go(state)
    escalation.change_to_the_faster(state)


def _seen(state: IncidentState, action: Action | None) -> None:
    assert action
    state.incident.acknowledged_by = action.by
    state.note("acknowledged", "Seen", action.by)


def _cancel(state: IncidentState, action: Action | None) -> None:
    assert action
    if not news.has_troubled_anyone(state):
        state.counts_as_alike = False  # it must not hold back a real one
    state.note("cancelled", _with_reason("Cancelled", action), action.by)
    _end(state, action)
    state.incident.help, state.incident.modem_numbers = None, []


def _clear(state: IncidentState, action: Action | None) -> None:
    acceptance.arrive(state, action)
    crew = state.incident.crew
    by = action.by if action else None
    state.note("closed", f"{crew.to.label if crew else 'The crew'} is clear", by)
    _end(state, action)


def _close(state: IncidentState, action: Action | None) -> None:
    incident, crash = state.incident, state.crash
    paged = any(send.purpose == "page" for send in state.sends)
    needed_help = crash.severity != "minor" or paged or incident.paging.rounds
    if action is None and needed_help and crash.trigger != "test" and not has_arrived(incident):
        cause = "unattended" if incident.acknowledged_by else "never_answered"
        state.notify_operator(cause, "A crash was closed by time with nobody known to have come.")
    how = _with_reason("Closed", action) if action else "Closed by time"
    state.note("closed", how, action.by if action else None)
    _end(state, action)


def _with_reason(what: str, decision: Action) -> str:
    return f"{what} ({decision.text})" if decision.text else what


def _end(state: IncidentState, decision: Action | None) -> None:
    """An ending that nobody decided on covers what is known now, like any other."""
    incident, saw = state.incident, Evidence.of(state.crash)
    ours = Action(id="", kind="close", time=state.now, by="", automatic=True, saw=saw)
    incident.timers, incident.ended_s, incident.cancel = {}, state.now_s, decision or ours
    incident.crew, incident.delayed, incident.urgent = None, None, False
    news.leave_the_last_word_to_other_alerts(state)


def _start_afresh(state: IncidentState, open_for_s: float) -> None:
    incident = state.incident
    acceptance.let_go(state)
    incident.cancel = incident.ended_s = None
    incident.reached = incident.paged = incident.held = False
    incident.paging = Paging()
    incident.timers["close"] = state.now_s + open_for_s


_IDLE: tuple[Phase, ...] = ("waiting", "noted", "cancelled", "closed")
_OPEN: tuple[Phase, ...] = ("waiting", "noted", "countdown", *DISPATCHED)

_ROWS: list[tuple[tuple[Phase, ...], Happening, Phase, Effect]] = [
    # in these phases,         on this,          go to,          and do
    (("waiting", "cancelled"), "minor",          "noted",        _tell_owner),
    (("waiting",),             "test",           "noted",        _run_test),
    (_IDLE,                    "stuck",          "noted",        _hold),
    (_IDLE,                    "moderate",       "countdown",    _count_down),
    ((*_IDLE, "countdown"),    "severe",         "confirmed",    _dispatch),
    ((*_IDLE, "countdown"),    "send_now",       "confirmed",    _dispatch),
    (("countdown",),           "countdown_over", "confirmed",    _dispatch),
    (("noted", "countdown"),   "reassign",       "confirmed",    _dispatch),
    (("noted",),               "take_over",      "noted",        _seen),
    (("confirmed",),           "severe",         "confirmed",    _raise),
    (("confirmed",),           "no_answer",      "confirmed",    _escalate),
    (("acknowledged",),        "severe",         "acknowledged", _raise),
    (("acknowledged",),        "overdue",        "confirmed",    acceptance.hand_back_overdue),
    (("acknowledged",),        "lost",           "confirmed",    acceptance.hand_back),
    (DISPATCHED,               "send_now",       "confirmed",    _page_at_once),
    (DISPATCHED,               "take_over",      "acknowledged", acceptance.take_over),
    (DISPATCHED,               "going",          "acknowledged", acceptance.set_out),
    (DISPATCHED,               "arrived",        "acknowledged", acceptance.arrive),
    (DISPATCHED,               "refuse",         "confirmed",    _page_another),
    (DISPATCHED,               "reassign",       "confirmed",    _reassign),
    (DISPATCHED,               "misplaced",      "confirmed",    _page_the_faster),
    (DISPATCHED,               "clear",          "closed",       _clear),
    (_OPEN,                    "cancel",         "cancelled",    _cancel),
    (_OPEN,                    "close",          "closed",       _close),
    (_OPEN,                    "forgotten",      "closed",       _close),
]  # fmt: skip

TRANSITIONS = {
    (phase, happening): (then, effect)
    for phases, happening, then, effect in _ROWS
    for phase in phases
}


def fire(state: IncidentState, happening: Happening, action: Action | None = None) -> bool:
    """False if it means nothing in this phase."""
    incident = state.incident
    if (transition := TRANSITIONS.get((incident.phase, happening))) is None:
        return False
    phase, effect = transition
    if phase != incident.phase:
        incident.timers = {"close": state.now_s + state.policy.close_after_s}
    incident.phase = phase
    effect(state, action)
    return True
