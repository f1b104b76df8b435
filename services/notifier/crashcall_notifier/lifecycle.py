"""The life of an incident, as one table. What is not in it changes nothing.

`confirmed` and `noted` are published as `confirmed`, then as `notified` once a provider has taken
a message. Each transition drops the timers of the phase it leaves, and its effect sets new ones.
"""

from collections.abc import Callable
from typing import Literal

from crashcall_notifier import audience, escalation
from crashcall_notifier.case import Case, Paging, Phase
from crashcall_runtime.actions import Action

Happening = Literal[
    "minor", "moderate", "severe", "test", "stuck",  # the evidence, when first seen or when worse
    "countdown_over", "no_answer", "forgotten",  # timers
    "cancel", "send_now", "acknowledge", "take_over", "refuse", "reassign", "close",  # people
]  # fmt: skip
Effect = Callable[[Case, Action | None], None]

NOTED_FOR_S = 900  # how long a minor crash or a test stays open


def _tell_owner(case: Case, _: Action | None) -> None:
    case.note("confirmed", "Minor: no ambulance is sent")
    audience.tell_of_minor(case)
    case.incident.timers["close"] = case.now_s + NOTED_FOR_S


def _run_test(case: Case, _: Action | None) -> None:
    case.note("confirmed", "Test call: no crew is paged")
    case.call(case.recipients("driver"), "test")
    case.write(case.recipients("driver", "dispatch", "owner", "family"), "test")
    case.tell_cab("dispatching")
    case.incident.timers["close"] = case.now_s + NOTED_FOR_S


def _hold(case: Case, _: Action | None) -> None:
    case.incident.held = True
    case.note("held", f"Nobody is paged: the unit has reported {case.alike} like this lately")
    case.tell_operator("stuck_unit", "A unit keeps reporting crashes, which are being held.")
    if case.alike == case.policy.crashes_per_vehicle and case.crash.trigger != "test":
        desks = [] if case.crash.severity == "minor" else case.recipients("dispatch")
        case.write(desks + case.recipients("owner"), "held")


def _count_down(case: Case, _: Action | None) -> None:
    countdown_s = case.policy.countdown_s
    _forget_answers(case)
    case.note("countdown", f"The driver has {countdown_s:g} s to cancel")
    case.incident.timers["countdown"] = case.now_s + countdown_s
    case.tell_cab("countdown", remaining_s=countdown_s)
    case.call(case.recipients("driver"), "check_in")


def _dispatch(case: Case, action: Action | None) -> None:
    _forget_answers(case)
    case.note("confirmed", "Sending for help", action.by if action else None)
    case.tell_cab("dispatching")
    escalation.start(case, action.responder_id if action else None)
    audience.alert(case)


def _raise(case: Case, _: Action | None) -> None:
    case.note("note", "Raised to severe")
    audience.tell_of_raise(case)


def _escalate(case: Case, _: Action | None) -> None:
    escalation.lapse(case)


def _page_another(case: Case, _: Action | None) -> None:
    case.incident.acknowledged_by = case.incident.acknowledged_phone = None
    escalation.page_next(case)


def _reassign(case: Case, action: Action | None) -> None:
    assert action
    case.note("reassigned", "Reassigned", action.by)
    escalation.reassign(case, action)


def _help_is_coming(case: Case, action: Action | None) -> None:
    assert action
    escalation.accept(case, action)
    crew = case.incident.crew
    news = f"{crew.to.label} is on its way" if crew else "Taken over, with no crew named"
    case.note("acknowledged", news, action.by)
    case.tell_cab("help_is_coming", eta_s=crew.eta_s if crew else None)
    case.write(case.recipients("family", "owner"), "help_is_coming")


def _seen(case: Case, action: Action | None) -> None:
    assert action
    case.incident.acknowledged_by = action.by
    case.note("acknowledged", "Seen", action.by)


def _cancel(case: Case, action: Action | None) -> None:
    assert action
    incident = case.incident
    if not audience.told(case):
        case.counts_as_alike = False  # it troubled nobody, and must not hold back a real one
    case.note("cancelled", "Cancelled", action.by)
    case.tell_cab("cancelled")
    audience.stand_down(case)
    incident.cancel = None if action.crash_id else action
    incident.crew, incident.modem_numbers, incident.urgent = None, [], False


def _close(case: Case, action: Action | None) -> None:
    if action is None and case.incident.paging.rounds and not case.incident.acknowledged_by:
        case.tell_operator("never_answered", "A crash was closed with its pages unanswered.")
    case.note("closed", "Closed" if action else "Closed by time", action.by if action else None)
    case.tell_cab("closed")
    case.incident.crew = None


def _forget_answers(case: Case) -> None:
    incident = case.incident
    incident.acknowledged_by = incident.acknowledged_phone = incident.cancel = None
    incident.reached = incident.held = False
    incident.paging = Paging()
    incident.timers["close"] = case.now_s + case.policy.close_after_s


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


def fire(case: Case, happening: Happening, action: Action | None = None) -> bool:
    """False if it means nothing in this phase."""
    incident = case.incident
    if (transition := TRANSITIONS.get((incident.phase, happening))) is None:
        return False
    phase, effect = transition
    if phase != incident.phase:
        close_s = case.now_s + case.policy.close_after_s
        incident.timers = {"close": close_s} if phase in _OPEN else {}
    incident.phase = phase
    effect(case, action)
    return True
