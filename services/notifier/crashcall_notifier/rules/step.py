"""Turns new evidence, people's actions and the clock into the happenings of lifecycle.py.

A step looks at the state as it is now, not at what woke it, so a repeat changes nothing.
"""

from crashcall_notifier.rules import cab_signals, escalation, recipients, send_states
from crashcall_notifier.rules.lifecycle import Happening, fire
from crashcall_notifier.rules.state import IncidentState, Timer
from crashcall_schemas.events import SEVERITY_RANK
from crashcall_store.records.actions import Action
from crashcall_store.records.incidents import Send

_HANDLED_KEPT = 200
_TIMERS: dict[Timer, Happening] = {
    "close": "forgotten",
    "countdown": "countdown_over",
    "page": "no_answer",
}


def step(state: IncidentState, action: Action | None = None) -> None:
    incident = state.incident
    _weigh_new_evidence(state)
    for signal in sorted(state.signals, key=cab_signals.pressed_s):
        if cab_signals.concerns(signal, state.crash) and _first_time(state, signal):
            _on_signal(state, signal)
    if incident.phase == "waiting":
        _open_when_located(state)
    if action and _first_time(state, action):
        _on_action(state, action)
    if incident.timers.get("close", float("inf")) <= state.now_s and _has_had_no_chance(state):
        incident.timers["close"] = state.now_s + state.policy.close_after_s
    for timer, happening in _TIMERS.items():
        if incident.timers.get(timer, float("inf")) <= state.now_s:
            del incident.timers[timer]
            fire(state, happening)
    incident.timers.pop("review", None)
    if incident.phase == "confirmed":
        escalation.review(state)
    if incident.phase in ("confirmed", "acknowledged"):
        recipients.tell_of_position(state)
    send_states.withdraw_unwanted(state)


def _has_had_no_chance(state: IncidentState) -> bool:
    """After a long outage of our own, a crash that nobody has heard of is late, not forgotten."""
    incident = state.incident
    if incident.phase == "countdown":
        return True
    # A page that was given up on counts too, so that the incident stays bounded.
    pages = [send for send in state.sends if send.purpose == "page"]
    answerable_s = state.now_s - state.policy.acknowledge_s
    ignored = any(
        page.state not in ("pending", "sending", "withdrawn")
        and page.updated.timestamp() < answerable_s
        for page in pages
    )
    return incident.phase == "confirmed" and bool(pages) and not ignored


def _open_when_located(state: IncidentState) -> None:
    detected_at = state.crash.detected_at
    since_s = min(detected_at.timestamp(), state.now_s) if detected_at else state.now_s
    deadline_s = state.incident.timers.setdefault("locator", since_s + state.policy.locator_wait_s)
    if state.located:
        _judge(state)
    elif deadline_s <= state.now_s:
        state.note("note", "The locator has not answered: going ahead with the unit's last fix")
        state.notify_operator("locator_silent", "A crash was alerted before the locator answered.")
        _judge(state)


def _weigh_new_evidence(state: IncidentState) -> None:
    incident, crash = state.incident, state.crash
    worse = SEVERITY_RANK[crash.severity] > SEVERITY_RANK[incident.severity]
    if worse:
        incident.severity = crash.severity
    struck_again = incident.cancel and not cab_signals.covers(incident.cancel, crash)
    if incident.phase != "waiting" and (worse or struck_again):
        incident.cancel = None
        _judge(state)


def _judge(state: IncidentState) -> None:
    crash = state.crash
    state.counts_as_alike = True
    stuck = state.alike >= state.policy.crashes_per_vehicle and crash.trigger != "api"
    if stuck and fire(state, "stuck"):
        return
    if crash.trigger == "test":
        fire(state, "test")
    elif state.incident.urgent and state.incident.phase == "waiting":
        fire(state, "send_now")
    else:
        fire(state, crash.severity)


def _first_time(state: IncidentState, action: Action) -> bool:
    handled, identity = state.incident.handled, cab_signals.identity(action)
    if identity in handled:
        return False
    handled[:] = [*handled, identity][-_HANDLED_KEPT:]
    return True


def _on_signal(state: IncidentState, signal: Action) -> None:
    incident, pressed_s = state.incident, cab_signals.pressed_s(signal)
    overtaken = incident.last_press_s is not None and pressed_s < incident.last_press_s
    if signal.kind == "sent_by_modem":
        _on_modem(state, signal)
    elif signal.kind == "cancel" and not cab_signals.covers(signal, state.crash):
        state.note("note", "A cancel pressed before the last impact or evidence is ignored", "cab")
    elif not overtaken:  # of two presses, the later one stands
        incident.last_press_s = pressed_s
        if signal.kind == "cancel":
            fire(state, "cancel", signal)
        else:
            _hurry(state, signal)


def _on_modem(state: IncidentState, signal: Action) -> None:
    incident = state.incident
    incident.modem_numbers = sorted({*incident.modem_numbers, *signal.numbers})[:100]
    state.note("note", f"The unit's own modem texted {len(signal.numbers)} numbers", signal.by)
    if incident.phase == "cancelled":
        recipients.stand_down(state)
    elif state.crash.severity != "minor":
        _hurry(state, signal)  # the unit's own countdown has run out


def _hurry(state: IncidentState, signal: Action) -> None:
    incident = state.incident
    if incident.phase == "waiting":
        incident.urgent = True
    elif incident.phase != "closed" and not incident.held and state.crash.trigger != "test":
        state.counts_as_alike = True
        fire(state, "send_now", signal)


def _on_action(state: IncidentState, action: Action) -> None:
    page = state.find(action.send_id)
    if action.kind == "retry":
        send_states.retry(state, action)
    elif action.kind == "acknowledge" and page:
        _on_acceptance(state, action, page)
    elif action.kind == "refuse" and page:
        if escalation.refuse(state, page.to):
            fire(state, "refuse", action)
    elif obstacle := _obstacle(state, action):
        state.note("note", f"Not done: {obstacle}", action.by)
    elif action.kind in ("acknowledge", "cancel", "send_now", "reassign", "close") and not fire(
        state, action.kind, action
    ):
        state.note("note", f"No effect: {action.kind} while {state.status}", action.by)


def _obstacle(state: IncidentState, action: Action) -> str | None:
    if state.crash.trigger == "test" and action.kind in ("send_now", "reassign"):
        return "a test call pages no crew"
    if action.responder_id and not escalation.find_crew(state, action.responder_id):
        return f"{action.responder_id} has no phone, or is reserved for another crash"
    return None


def _on_acceptance(state: IncidentState, action: Action, page: Send) -> None:
    """A page can be accepted after it has lapsed, if the crash still needs a crew."""
    incident, to = state.incident, page.to
    if to.role != "crew":
        fire(state, "acknowledge", action)
    elif incident.phase == "acknowledged" and incident.crew:
        if incident.crew.responder_id != to.responder_id:
            _turn_away(state, page)
    elif not (
        escalation.find_crew(state, to.responder_id)
        and fire(state, "take_over" if incident.phase == "acknowledged" else "acknowledge", action)
    ):
        _turn_away(state, page)


def _turn_away(state: IncidentState, page: Send) -> None:
    state.note("note", f"{page.to.label} accepted too late, and is told not to go", page.to.label)
    state.write([page.to], "covered")
