"""Who is told what, apart from the pages of escalation.py."""

import hashlib
from urllib.parse import urlsplit

from crashcall_notifier.case import Case
from crashcall_runtime.incidents import Recipient, Send
from crashcall_schemas.distance import distance_m

FAR_S = 1800  # with the best crew this far off, the desk may know of closer help
MOVED_M = 250
MAX_UPDATES = 3
_NEWS = ("page", "alert", "minor", "held", "update", "help_is_coming")


def alert(case: Case) -> None:
    """After the first page. The desk hears at once of a crash that nobody else may know of."""
    case.incident.told_position = _position(case)
    for to in case.recipients("family", "owner"):
        case.write([to], "alert", by_text=not _texted_by_modem(case, to))
    if case.crash.severity == "severe":
        case.call(case.recipients("family"), "alert")
    crew = case.incident.crew
    if crew and (case.policy.copy_dispatch or not case.registered or (crew.eta_s or 0) > FAR_S):
        case.write(case.recipients("dispatch"), "alert")


def tell_of_minor(case: Case) -> None:
    owners = case.recipients("owner")
    case.write(owners if owners or case.registered else case.recipients("dispatch"), "minor")


def tell_of_raise(case: Case) -> None:
    case.write([to for to in told(case) if _is_on_it(case, to)], "update")
    case.call(case.recipients("family"), "alert")


def tell_of_position(case: Case) -> None:
    """A first position goes to all who lacked it; a better one only to those who drive or send."""
    incident = case.incident
    here, before = _position(case), incident.told_position
    if here is None or incident.updates >= MAX_UPDATES:
        return
    if before and distance_m(before, here) < MOVED_M:
        return
    incident.told_position = here
    listeners = [
        to
        for to in told(case)
        if _is_on_it(case, to) or (before is None and to.role in ("family", "owner"))
    ]
    incident.updates += bool(listeners)
    case.write(listeners, "update")


def stand_down(case: Case) -> None:
    incident = case.incident
    contacts = case.recipients("family", "owner", "driver", "dispatch")
    done = {send.address for send in case.sends if send.purpose == "stand_down"}
    by_modem = [to for to in contacts if _texted_by_modem(case, to) and to.phone not in done]
    listeners = told(case) + by_modem
    incident.stood_down_batch = case.new_batch()
    if incident.crew and incident.acknowledged_by:
        case.call([incident.crew.to], "stand_down")  # they are driving
    case.write(listeners, "stand_down")


def told(case: Case) -> list[Recipient]:
    """Everyone who may have heard of the crash since the last stand-down."""
    since = case.incident.stood_down_batch
    news = (send for send in case.sends if send.purpose in _NEWS and send.batch >= since)
    return list(dict.fromkeys(send.to for send in news if _may_have_arrived(send)))


def announce(case: Case) -> None:
    """Tells the webhooks if this decision changed the status."""
    if case.status != case.crash.status:
        for address in map(webhook_address, case.policy.webhook_urls):
            to = Recipient(role="webhook", name=address)
            case.add_send("webhook", address, to, "event").event = case.status


def webhook_address(url: str) -> str:
    """Names a webhook without its path, which often holds a secret."""
    return f"{urlsplit(url).hostname}#{hashlib.sha256(url.encode()).hexdigest()[:8]}"


def wanted(case: Case, send: Send) -> bool:
    """Whether a message that has not left yet still should."""
    phase = case.incident.phase
    match send.purpose:
        case "event":
            return True
        case "check_in":
            return phase == "countdown"
        case "stand_down":
            return phase in ("cancelled", "closed")
        case "covered":
            return not _is_on_it(case, send.to)
        case "page":
            return _page_wanted(case, send)
        case _:
            return phase != "cancelled" and send.batch >= case.incident.stood_down_batch


def _page_wanted(case: Case, send: Send) -> bool:
    incident = case.incident
    if incident.phase == "acknowledged":
        # Whoever took it on a call still needs the position in writing.
        taker = send.to.role == "crew" or send.address == incident.acknowledged_phone
        return send.channel == "sms" and taker and _is_on_it(case, send.to)
    return incident.phase == "confirmed" and _is_on_it(case, send.to)


def _is_on_it(case: Case, to: Recipient) -> bool:
    crew = case.incident.crew
    return to.role == "dispatch" or bool(crew and crew.responder_id == to.responder_id)


def _position(case: Case) -> tuple[float, float] | None:
    return (case.position.lat, case.position.lon) if case.position else None


def _texted_by_modem(case: Case, to: Recipient) -> bool:
    return to.phone in case.incident.modem_numbers


def _may_have_arrived(send: Send) -> bool:
    return send.state in ("sending", "sent", "delivered") or send.unsure_since_s is not None
