"""Whether a message is still true, and so should leave, or go on ringing."""

from crashcall_notifier.rules import updates
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.handling import DISPATCHED, Standing
from crashcall_store.records.incidents import Send
from crashcall_store.records.standing import KEEPS_A_CREW_AWAY

_TRUE_WHILE: dict[str, Standing] = {
    "help_is_coming": "coming", "delayed": "calling", "arrived": "arrived",
}  # fmt: skip


def withdraw_unwanted(state: IncidentState) -> None:
    for send in state.sends:
        if send.state == "pending" and not wanted(state, send):
            send.state, send.updated, send.moved_s = "withdrawn", state.now, state.now_s
            updates.on_withdrawal(state, send)
        elif _is_ringing(send) and not send.hang_up and not _may_ring_on(state, send):
            send.hang_up, send.check_s, send.checks = True, state.now_s, 0


def wanted(state: IncidentState, send: Send) -> bool:
    """Whether a message that has not left yet still should."""
    phase, standing = state.incident.phase, state.standing(send.to)
    match send.news or send.purpose:
        case "event":
            return True
        case "check_in":
            return phase == "countdown"
        case "page":
            return _page_wanted(state, send)
        case "stand_down" | "closed":
            return phase not in DISPATCHED
        case "covered":
            return standing in KEEPS_A_CREW_AWAY
        case "minor" | "held":
            return phase not in ("cancelled", *DISPATCHED)
        case kind if kind in _TRUE_WHILE:
            return standing == _TRUE_WHILE[kind]
        case _ if send.to.role == "crew":
            return standing not in KEEPS_A_CREW_AWAY
        case _:  # these are worded from the present state, whatever it is
            return phase != "cancelled"


def _page_wanted(state: IncidentState, send: Send) -> bool:
    incident = state.incident
    if send.to.role == "crew":
        own = incident.crew is not None and incident.crew.to.key == send.to.key
        # Whoever took it on a call still needs the position in writing.
        return own and (incident.help is None or send.channel != "voice")
    holder = send.to.phone is not None and send.to.phone == incident.acknowledged_phone
    in_writing = incident.phase == "acknowledged" and holder and send.channel != "voice"
    return incident.phase == "confirmed" or in_writing


def _is_ringing(send: Send) -> bool:
    return (send.channel, send.state) == ("voice", "sent") and send.provider_id is not None


def _may_ring_on(state: IncidentState, call: Send) -> bool:
    if (call.purpose, call.to.role) == ("page", "crew"):
        return state.standing(call.to) == "asked"  # a page that has lapsed can still be accepted
    return wanted(state, call) and (call.purpose != "alert" or state.standing(call.to) != "closed")
