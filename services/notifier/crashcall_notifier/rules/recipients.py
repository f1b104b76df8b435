"""Who is told what, apart from the pages of escalation.py."""

import hashlib
from urllib.parse import urlsplit

from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.distance import distance_m
from crashcall_store.records.incidents import Recipient, Send

FAR_S = 1800  # with the best crew this far off, the desk may know of closer help
MOVED_M = 250
MAX_UPDATES = 3
_NEWS = ("page", "alert", "minor", "held", "update", "help_is_coming")


def alert(state: IncidentState) -> None:
    """After the first page. The desk hears at once of a crash that nobody else may know of."""
    state.incident.told_position = _position(state)
    for to in state.recipients("family", "owner"):
        state.write([to], "alert", by_text=not _texted_by_modem(state, to))
    if state.crash.severity == "severe":
        state.call(state.recipients("family"), "alert")
    crew = state.incident.crew
    if crew and (state.policy.copy_dispatch or not state.registered or (crew.eta_s or 0) > FAR_S):
        state.write(state.recipients("dispatch"), "alert")


def tell_of_minor(state: IncidentState) -> None:
    owners = state.recipients("owner")
    state.write(owners if owners or state.registered else state.recipients("dispatch"), "minor")


def tell_of_raise(state: IncidentState) -> None:
    state.write([to for to in told(state) if _is_on_it(state, to)], "update")
    state.call(state.recipients("family"), "alert")


def tell_of_position(state: IncidentState) -> None:
    """A first position goes to all who lacked it; a better one only to those who drive or send."""
    incident = state.incident
    here, before = _position(state), incident.told_position
    if here is None or incident.updates >= MAX_UPDATES:
        return
    if before and distance_m(before, here) < MOVED_M:
        return
    incident.told_position = here
    listeners = [
        to
        for to in told(state)
        if _is_on_it(state, to) or (before is None and to.role in ("family", "owner"))
    ]
    incident.updates += bool(listeners)
    state.write(listeners, "update")


def stand_down(state: IncidentState) -> None:
    incident = state.incident
    contacts = state.recipients("family", "owner", "driver", "dispatch")
    done = {send.address for send in state.sends if send.purpose == "stand_down"}
    by_modem = [to for to in contacts if _texted_by_modem(state, to) and to.phone not in done]
    listeners = told(state) + by_modem
    incident.stood_down_batch = state.new_batch()
    if incident.crew and incident.acknowledged_by:
        state.call([incident.crew.to], "stand_down")  # they are driving
    state.write(listeners, "stand_down")


def told(state: IncidentState) -> list[Recipient]:
    """Everyone who may have heard of the crash since the last stand-down."""
    since = state.incident.stood_down_batch
    news = (send for send in state.sends if send.purpose in _NEWS and send.batch >= since)
    return list(dict.fromkeys(send.to for send in news if _may_have_arrived(send)))


def announce(state: IncidentState) -> None:
    """Tells the webhooks if this decision changed the status."""
    if state.status != state.crash.status:
        for address in map(webhook_address, state.policy.webhook_urls):
            to = Recipient(role="webhook", name=address)
            state.add_send("webhook", address, to, "event").event = state.status


def webhook_address(url: str) -> str:
    """Names a webhook without its path, which often holds a secret."""
    return f"{urlsplit(url).hostname}#{hashlib.sha256(url.encode()).hexdigest()[:8]}"


def wanted(state: IncidentState, send: Send) -> bool:
    """Whether a message that has not left yet still should."""
    phase = state.incident.phase
    match send.purpose:
        case "event":
            return True
        case "check_in":
            return phase == "countdown"
        case "stand_down":
            return phase in ("cancelled", "closed")
        case "covered":
            return not _is_on_it(state, send.to)
        case "page":
            return _page_wanted(state, send)
        case _:
            return phase != "cancelled" and send.batch >= state.incident.stood_down_batch


def _page_wanted(state: IncidentState, send: Send) -> bool:
    incident = state.incident
    if incident.phase == "acknowledged":
        # Whoever took it on a call still needs the position in writing.
        taker = send.to.role == "crew" or send.address == incident.acknowledged_phone
        return send.channel == "sms" and taker and _is_on_it(state, send.to)
    return incident.phase == "confirmed" and _is_on_it(state, send.to)


def _is_on_it(state: IncidentState, to: Recipient) -> bool:
    crew = state.incident.crew
    return to.role == "dispatch" or bool(crew and crew.responder_id == to.responder_id)


def _position(state: IncidentState) -> tuple[float, float] | None:
    return (state.position.lat, state.position.lon) if state.position else None


def _texted_by_modem(state: IncidentState, to: Recipient) -> bool:
    return to.phone in state.incident.modem_numbers


def _may_have_arrived(send: Send) -> bool:
    return send.state in ("sending", "sent", "delivered") or send.unsure_since_s is not None
