"""What each press, answer and button means."""

from crashcall_notifier.rules import cab, cab_signals, escalation, evidence, news, send_states
from crashcall_notifier.rules.lifecycle import Happening, fire
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.actions import Action
from crashcall_store.records.incidents import Recipient
from crashcall_store.records.standing import KEEPS_A_CREW_AWAY, has_arrived

_HAPPENINGS: dict[str, Happening] = {
    "acknowledge": "take_over", "going": "going", "outside_help": "going", "arrived": "arrived",
    "reassign": "reassign", "cancel": "cancel", "close": "close", "clear": "clear",
}  # fmt: skip
_ENDINGS = ("cancel", "close", "clear")


def on_signal(state: IncidentState, signal: Action) -> None:
    incident, pressed_s = state.incident, cab_signals.pressed_s(signal)
    overtaken = incident.last_press_s is not None and pressed_s < incident.last_press_s
    if signal.kind == "sent_by_modem":
        _on_modem(state, signal)
    elif signal.kind == "cancel" and not evidence.covers(state, signal):
        state.note("note", "Ignored: a cancel of an earlier state, or of another crash", "cab")
    elif overtaken:  # of two presses, the later one stands
        return
    elif signal.kind == "cancel":
        incident.last_press_s = pressed_s
        fire(state, "cancel", signal)
        cab.repeat(state)
    elif signal.automatic:
        _hurry_for_the_unit(state, signal)
    elif signal.impact_time or not cab_signals.meant_another(state, signal):
        incident.last_press_s = pressed_s
        _ask_for_help(state, signal)


def on_action(state: IncidentState, action: Action) -> None:
    send = None if action.kind == "retry" else state.find(action.send_id)
    if send:
        send_states.answered(state, send, action)
    if action.kind == "retry":
        send_states.retry(state, action)
    elif action.kind == "remark":
        state.note("reply", f"Reply not understood: {action.text}", action.by)
    elif action.kind == "repeat":
        news.repeat_to_relatives(state)
        cab.repeat(state)
    elif action.kind == "seen":
        _seen(state, action)
    elif obstacle := _obstacle(state, action):
        state.note("not_done", f"Not done: {obstacle}", action.by)
    elif action.kind == "send_now":
        _ask_for_help(state, action)
    elif action.kind == "refuse":
        if send and escalation.refuse(state, send.to):
            fire(state, "refuse", action)
    elif send and send.to.role == "crew":
        _on_crews_word(state, action, send.to)
    elif not fire(state, _HAPPENINGS[action.kind], action):
        state.note("not_done", f"Not done: {_why_too_late(state)}", action.by)


def _obstacle(state: IncidentState, action: Action) -> str | None:
    if state.crash.trigger == "test" and action.kind in ("send_now", "reassign"):
        return "a test call pages no crew"
    if action.kind in _ENDINGS and not evidence.covers(state, action):
        return f"{action.kind} was asked for before the latest evidence or call for help"
    if action.saw_no_help and (going := _other_help(state, action)):
        return f"{going} had already said that they are going"
    if action.responder_id and not escalation.find_crew(state, action.responder_id):
        named = (crew.to.label for crew in state.crews if crew.responder_id == action.responder_id)
        return f"{next(named, 'that crew')} cannot be paged, or has been given another crash"
    return None


def _other_help(state: IncidentState, action: Action) -> str | None:
    if (help_ := state.incident.help) is None:
        return None
    if help_.by is None:
        return None if action.kind == "outside_help" else "outside help"
    same = action.kind == "going" and help_.by.responder_id == action.responder_id
    return None if same else help_.by.label


def _why_too_late(state: IncidentState) -> str:
    phase = state.incident.phase
    ended = phase in ("cancelled", "closed")
    return f"the crash was already {phase}" if ended else "no help had been sent for"


def _on_crews_word(state: IncidentState, action: Action, to: Recipient) -> None:
    """A page can be accepted after it has lapsed, if the crash still needs a crew."""
    standing = state.standing(to)
    named = action.model_copy(update={"responder_id": to.responder_id})
    if standing in ("done", "cancelled", "closed"):
        return
    if standing in KEEPS_A_CREW_AWAY or not escalation.find_crew(state, to.responder_id):
        state.note("note", f"{to.label} answered too late, and is told not to go", to.label)
        news.turn_away(state, to)
    elif action.kind == "clear" and standing != "on_scene":  # it may mean "we are free"
        state.note("note", f"{to.label} says that it is clear, but was not on scene", to.label)
    elif action.kind != "acknowledge":
        fire(state, _HAPPENINGS[action.kind], named)
    elif state.incident.help is None:
        fire(state, "going", named)


def _seen(state: IncidentState, action: Action) -> None:
    if state.crash.seen_by is None:
        state.amend(seen_by=action.by, seen_at=state.now)
        state.note("seen", "Seen", action.by)


def _ask_for_help(state: IncidentState, action: Action) -> None:
    """A person's request always pages, whatever the unit has done before."""
    incident = state.incident
    if state.crash.trigger == "test":
        return
    state.amend(help_asked_at=action.pressed_at or state.now)
    incident.asked_by = action.by
    cab.repeat(state)
    if incident.phase == "waiting":
        incident.urgent = True
    elif incident.phase == "acknowledged" and incident.help and not has_arrived(incident):
        state.note("note", "Help was asked for again, and is on its way", action.by)
        news.repeat_to_responders(state)
    else:
        state.counts_as_alike = True
        fire(state, "send_now", action)


def _on_modem(state: IncidentState, signal: Action) -> None:
    incident = state.incident
    incident.modem_numbers = sorted({*incident.modem_numbers, *signal.numbers})[:100]
    state.note("note", f"The unit's own modem texted {len(signal.numbers)} numbers", signal.by)
    if incident.phase != "cancelled" and state.crash.severity != "minor":
        _hurry_for_the_unit(state, signal)
    news.count_the_modems_texts(state, signal.numbers)


def _hurry_for_the_unit(state: IncidentState, signal: Action) -> None:
    """The unit's own countdown has run out. That undoes no person's decision, and no hold."""
    incident = state.incident
    cab.repeat(state)
    if incident.phase == "waiting":
        incident.urgent = True
    elif incident.phase in ("noted", "countdown") and not (
        incident.held or state.crash.trigger == "test"
    ):
        fire(state, "send_now", signal)
