"""Turns new evidence, people's actions and the clock into the happenings of lifecycle.py.

A step looks at the state as it is now, not at what woke it, so a repeat changes nothing.
"""

from crashcall_notifier import audience, cab, delivery, escalation
from crashcall_notifier.case import Case, Timer
from crashcall_notifier.lifecycle import Happening, fire
from crashcall_runtime.actions import Action
from crashcall_runtime.incidents import Send
from crashcall_schemas.events import SEVERITY_RANK

_HANDLED_KEPT = 200
_TIMERS: dict[Timer, Happening] = {
    "close": "forgotten",
    "countdown": "countdown_over",
    "page": "no_answer",
}


def step(case: Case, action: Action | None = None) -> None:
    incident = case.incident
    _weigh_new_evidence(case)
    for signal in sorted(case.signals, key=cab.pressed_s):
        if cab.concerns(signal, case.crash) and _first_time(case, signal):
            _on_signal(case, signal)
    if incident.phase == "waiting":
        _open_when_located(case)
    if action and _first_time(case, action):
        _on_action(case, action)
    if incident.timers.get("close", float("inf")) <= case.now_s and _has_had_no_chance(case):
        incident.timers["close"] = case.now_s + case.policy.close_after_s
    for timer, happening in _TIMERS.items():
        if incident.timers.get(timer, float("inf")) <= case.now_s:
            del incident.timers[timer]
            fire(case, happening)
    incident.timers.pop("review", None)
    if incident.phase == "confirmed":
        escalation.review(case)
    if incident.phase in ("confirmed", "acknowledged"):
        audience.tell_of_position(case)
    delivery.withdraw_unwanted(case)


def _has_had_no_chance(case: Case) -> bool:
    """After a long outage of our own, a crash that nobody has heard of is late, not forgotten."""
    incident = case.incident
    if incident.phase == "countdown":
        return True
    # A page that was given up on counts too, so that the incident stays bounded.
    pages = [send for send in case.sends if send.purpose == "page"]
    answerable_s = case.now_s - case.policy.acknowledge_s
    ignored = any(
        page.state not in ("pending", "sending", "withdrawn")
        and page.updated.timestamp() < answerable_s
        for page in pages
    )
    return incident.phase == "confirmed" and bool(pages) and not ignored


def _open_when_located(case: Case) -> None:
    detected_at = case.crash.detected_at
    since_s = min(detected_at.timestamp(), case.now_s) if detected_at else case.now_s
    deadline_s = case.incident.timers.setdefault("locator", since_s + case.policy.locator_wait_s)
    if case.located:
        _judge(case)
    elif deadline_s <= case.now_s:
        case.note("note", "The locator has not answered: going ahead with the unit's last fix")
        case.tell_operator("locator_silent", "A crash was alerted before the locator answered.")
        _judge(case)


def _weigh_new_evidence(case: Case) -> None:
    incident, crash = case.incident, case.crash
    worse = SEVERITY_RANK[crash.severity] > SEVERITY_RANK[incident.severity]
    if worse:
        incident.severity = crash.severity
    struck_again = incident.cancel and not cab.covers(incident.cancel, crash)
    if incident.phase != "waiting" and (worse or struck_again):
        incident.cancel = None
        _judge(case)


def _judge(case: Case) -> None:
    crash = case.crash
    case.counts_as_alike = True
    stuck = case.alike >= case.policy.crashes_per_vehicle and crash.trigger != "api"
    if stuck and fire(case, "stuck"):
        return
    if crash.trigger == "test":
        fire(case, "test")
    elif case.incident.urgent and case.incident.phase == "waiting":
        fire(case, "send_now")
    else:
        fire(case, crash.severity)


def _first_time(case: Case, action: Action) -> bool:
    handled, identity = case.incident.handled, cab.identity(action)
    if identity in handled:
        return False
    handled[:] = [*handled, identity][-_HANDLED_KEPT:]
    return True


def _on_signal(case: Case, signal: Action) -> None:
    incident, pressed_s = case.incident, cab.pressed_s(signal)
    overtaken = incident.last_press_s is not None and pressed_s < incident.last_press_s
    if signal.kind == "sent_by_modem":
        _on_modem(case, signal)
    elif signal.kind == "cancel" and not cab.covers(signal, case.crash):
        case.note("note", "A cancel pressed before the last impact or evidence is ignored", "cab")
    elif not overtaken:  # of two presses, the later one stands
        incident.last_press_s = pressed_s
        if signal.kind == "cancel":
            fire(case, "cancel", signal)
        else:
            _hurry(case, signal)


def _on_modem(case: Case, signal: Action) -> None:
    incident = case.incident
    incident.modem_numbers = sorted({*incident.modem_numbers, *signal.numbers})[:100]
    case.note("note", f"The unit's own modem texted {len(signal.numbers)} numbers", signal.by)
    if incident.phase == "cancelled":
        audience.stand_down(case)
    elif case.crash.severity != "minor":
        _hurry(case, signal)  # the unit's own countdown has run out


def _hurry(case: Case, signal: Action) -> None:
    incident = case.incident
    if incident.phase == "waiting":
        incident.urgent = True
    elif incident.phase != "closed" and not incident.held and case.crash.trigger != "test":
        case.counts_as_alike = True
        fire(case, "send_now", signal)


def _on_action(case: Case, action: Action) -> None:
    page = case.find(action.send_id)
    if action.kind == "retry":
        delivery.retry(case, action)
    elif action.kind == "acknowledge" and page:
        _on_acceptance(case, action, page)
    elif action.kind == "refuse" and page:
        if escalation.refuse(case, page.to):
            fire(case, "refuse", action)
    elif obstacle := _obstacle(case, action):
        case.note("note", f"Not done: {obstacle}", action.by)
    elif action.kind in ("acknowledge", "cancel", "send_now", "reassign", "close") and not fire(
        case, action.kind, action
    ):
        case.note("note", f"No effect: {action.kind} while {case.status}", action.by)


def _obstacle(case: Case, action: Action) -> str | None:
    if case.crash.trigger == "test" and action.kind in ("send_now", "reassign"):
        return "a test call pages no crew"
    if action.responder_id and not escalation.find_crew(case, action.responder_id):
        return f"{action.responder_id} has no phone, or is reserved for another crash"
    return None


def _on_acceptance(case: Case, action: Action, page: Send) -> None:
    """A page can be accepted after it has lapsed, if the crash still needs a crew."""
    incident, to = case.incident, page.to
    if to.role != "crew":
        fire(case, "acknowledge", action)
    elif incident.phase == "acknowledged" and incident.crew:
        if incident.crew.responder_id != to.responder_id:
            _turn_away(case, page)
    elif not (
        escalation.find_crew(case, to.responder_id)
        and fire(case, "take_over" if incident.phase == "acknowledged" else "acknowledge", action)
    ):
        _turn_away(case, page)


def _turn_away(case: Case, page: Send) -> None:
    case.note("note", f"{page.to.label} accepted too late, and is told not to go", page.to.label)
    case.write([page.to], "covered")
