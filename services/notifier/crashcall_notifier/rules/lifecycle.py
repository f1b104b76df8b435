"""The life of an incident, as one table. What is not in it changes nothing.

`confirmed` and `noted` are published as `confirmed`, then as `notified` once a provider has taken
a message. Each transition drops the timers of the phase it leaves, and its effect sets new ones.
"""

from collections.abc import Callable
from typing import Literal

from crashcall_notifier.rules import escalation, recipients
from crashcall_notifier.rules.state import IncidentState, Paging, Phase
from crashcall_store.records.actions import Action

Happening = Literal[
    "minor", "moderate", "severe", "test", "stuck",  # the evidence, when first seen or when worse
    "countdown_over", "no_answer", "forgotten",  # timers
    "cancel", "send_now", "acknowledge", "take_over", "refuse", "reassign", "close",  # people
]  # fmt: skip
Effect = Callable[[IncidentState, Action | None], None]

NOTED_FOR_S = 900  # how long a minor crash or a test stays open


def _tell_owner(state: IncidentState, _: Action | None) -> None:
    state.note("confirmed", "Minor: no ambulance is sent")
    recipients.tell_of_minor(state)
    state.incident.timers["close"] = state.now_s + NOTED_FOR_S


def _run_test(state: IncidentState, _: Action | None) -> None:
    state.note("confirmed", "Test call: no crew is paged")
    state.call(state.recipients("driver"), "test")
    state.write(state.recipients("driver", "dispatch", "owner", "family"), "test")
    state.tell_cab("dispatching")
    state.incident.timers["close"] = state.now_s + NOTED_FOR_S


def _hold(state: IncidentState, _: Action | None) -> None:
    state.incident.held = True
    state.note("held", f"Nobody is paged: the unit has reported {state.alike} like this lately")
    state.notify_operator("stuck_unit", "A unit keeps reporting crashes, which are being held.")
    if state.alike == state.policy.crashes_per_vehicle and state.crash.trigger != "test":
        desks = [] if state.crash.severity == "minor" else state.recipients("dispatch")
        state.write(desks + state.recipients("owner"), "held")


def _count_down(state: IncidentState, _: Action | None) -> None:
    countdown_s = state.policy.countdown_s
    _forget_answers(state)
    state.note("countdown", f"The driver has {countdown_s:g} s to cancel")
    state.incident.timers["countdown"] = state.now_s + countdown_s
    state.tell_cab("countdown", remaining_s=countdown_s)
    state.call(state.recipients("driver"), "check_in")


def _dispatch(state: IncidentState, action: Action | None) -> None:
    _forget_answers(state)
    state.note("confirmed", "Sending for help", action.by if action else None)
    state.tell_cab("dispatching")
    escalation.start(state, action.responder_id if action else None)
    recipients.alert(state)


def _raise(state: IncidentState, _: Action | None) -> None:
    state.note("note", "Raised to severe")
    recipients.tell_of_raise(state)


def _escalate(state: IncidentState, _: Action | None) -> None:
    escalation.lapse(state)


def _page_another(state: IncidentState, _: Action | None) -> None:
    state.incident.acknowledged_by = state.incident.acknowledged_phone = None
    escalation.page_next(state)


def _reassign(state: IncidentState, action: Action | None) -> None:
    assert action
    state.note("reassigned", "Reassigned", action.by)
    escalation.reassign(state, action)


def _help_is_coming(state: IncidentState, action: Action | None) -> None:
    assert action
    escalation.accept(state, action)
    crew = state.incident.crew
    news = f"{crew.to.label} is on its way" if crew else "Taken over, with no crew named"
    state.note("acknowledged", news, action.by)
    state.tell_cab("help_is_coming", eta_s=crew.eta_s if crew else None)
    state.write(state.recipients("family", "owner"), "help_is_coming")


def _seen(state: IncidentState, action: Action | None) -> None:
    assert action
    state.incident.acknowledged_by = action.by
    state.note("acknowledged", "Seen", action.by)


def _cancel(state: IncidentState, action: Action | None) -> None:
    assert action
    incident = state.incident
    if not recipients.told(state):
        state.counts_as_alike = False  # it troubled nobody, and must not hold back a real one
    state.note("cancelled", "Cancelled", action.by)
    state.tell_cab("cancelled")
    recipients.stand_down(state)
    incident.cancel = None if action.crash_id else action
    incident.crew, incident.modem_numbers, incident.urgent = None, [], False


def _close(state: IncidentState, action: Action | None) -> None:
    if action is None and state.incident.paging.rounds and not state.incident.acknowledged_by:
        state.notify_operator("never_answered", "A crash was closed with its pages unanswered.")
    state.note("closed", "Closed" if action else "Closed by time", action.by if action else None)
    state.tell_cab("closed")
    state.incident.crew = None


def _forget_answers(state: IncidentState) -> None:
    incident = state.incident
    incident.acknowledged_by = incident.acknowledged_phone = incident.cancel = None
    incident.reached = incident.held = False
    incident.paging = Paging()
    incident.timers["close"] = state.now_s + state.policy.close_after_s


_IDLE: tuple[Phase, ...] = ("waiting", "noted", "cancelled", "closed")
_OPEN: tuple[Phase, ...] = ("waiting", "noted", "countdown", "confirmed", "acknowledged")

_ROWS: list[tuple[tuple[Phase, ...], Happening, Phase, Effect]] = [
    # in these phases,              on this,          go to,          and do
    (("waiting", "cancelled"),      "minor",          "noted",        _tell_owner),
    (("waiting",),                  "test",           "noted",        _run_test),
    (_IDLE,                         "stuck",          "noted",        _hold),
    (_IDLE,                         "moderate",       "countdown",    _count_down),
    ((*_IDLE, "countdown"),         "severe",         "confirmed",    _dispatch),
    ((*_IDLE, "countdown"),         "send_now",       "confirmed",    _dispatch),
    (("countdown",),                "countdown_over", "confirmed",    _dispatch),
    (("noted", "countdown"),        "reassign",       "confirmed",    _dispatch),
    (("noted",),                    "acknowledge",    "noted",        _seen),
    (("confirmed",),                "severe",         "confirmed",    _raise),
    (("confirmed",),                "no_answer",      "confirmed",    _escalate),
    (("confirmed",),                "acknowledge",    "acknowledged", _help_is_coming),
    (("acknowledged",),             "take_over",      "acknowledged", _help_is_coming),
    (("acknowledged",),             "severe",         "acknowledged", _raise),
    (("confirmed", "acknowledged"), "refuse",         "confirmed",    _page_another),
    (("confirmed", "acknowledged"), "reassign",       "confirmed",    _reassign),
    (_OPEN,                         "cancel",         "cancelled",    _cancel),
    (_OPEN,                         "close",          "closed",       _close),
    (_OPEN,                         "forgotten",      "closed",       _close),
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
        close_s = state.now_s + state.policy.close_after_s
        incident.timers = {"close": close_s} if phase in _OPEN else {}
    incident.phase = phase
    effect(state, action)
    return True
