"""Nobody's last message is false. The incident keeps what each person was last sent, and after
every step whoever's account differs from the present one gets a new message."""

from collections.abc import Iterable

from crashcall_notifier.rules import updates
from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.actions import Action
from crashcall_store.records.handling import Standing, Told
from crashcall_store.records.incidents import News, Purpose, Recipient, Send
from crashcall_store.records.standing import KEEPS_A_CREW_AWAY

FAR_S = 1800  # with the best crew this far off, the desk may know of closer help
_OF_THE_VEHICLE = ("family", "owner", "driver")

# What is sent when someone's standing becomes this. A crew learns of the rest by being paged, or
# has brought it about itself, and "no ambulance" is only ever a first message.
_MESSAGES: dict[Standing, tuple[Purpose, News | None]] = {
    "calling": ("alert", None),
    "coming": ("help_is_coming", None),
    "arrived": ("update", "arrived"),
    "not_yours": ("covered", None),
    "cancelled": ("stand_down", None),
    "closed": ("stand_down", "closed"),
}
_STILL_TRUE: dict[Standing, tuple[Standing, ...]] = {
    "not_yours": ("cancelled", "closed"),
    "noted": ("closed",),
    "cancelled": ("closed", "noted"),
    "closed": ("noted",),
    "done": ("not_yours", "closed", "cancelled"),
}


def tell(state: IncidentState, people: Iterable[Recipient], purpose: Purpose) -> None:
    """A first message, or a page. From now on these people hear of every change."""
    for to in people:
        state.write([to], purpose)
        _record(state, to, "asked" if to.role == "crew" else state.standing(to))


def alert(state: IncidentState) -> None:
    """After the first page. The desk hears at once of a crash that nobody else may know of."""
    incident, crew = state.incident, state.incident.crew
    for to in state.recipients("family", "owner"):
        by_modem = to.phone in incident.modem_numbers
        state.write([to], "alert", by_text=not by_modem)
        _record(state, to, "calling").by_modem |= by_modem
    if state.crash.severity == "severe":
        state.call(state.recipients("family"), "alert")
    if crew and (state.policy.copy_dispatch or not state.registered or (crew.eta_s or 0) > FAR_S):
        tell(state, state.recipients("dispatch"), "alert")


def number_to_ring(state: IncidentState) -> str | None:
    listed = (to.phone for to in state.recipients("dispatch") + state.recipients("owner"))
    return state.policy.contact_phone or next(filter(None, listed), None)


def count_the_modems_texts(state: IncidentState, numbers: list[str]) -> None:
    """Whoever the unit alerted by itself is owed the news too."""
    for to in state.recipients("family", "owner", "driver", "dispatch"):
        if to.phone in numbers and to.key not in state.incident.told:
            _record(state, to, "calling").by_modem = True


def put_in_writing(state: IncidentState, to: Recipient) -> None:
    """A crew that is going needs the place and its link, however it came to accept."""
    told = state.incident.told.get(to.key)
    pages = [s for s in state.sends_to(to) if s.purpose == "page" and s.channel != "voice"]
    latest = {page.channel: page.state for page in pages}.values()
    lacks_it = all(fate in ("withdrawn", "failed") for fate in latest)
    if lacks_it or not told or told.standing in KEEPS_A_CREW_AWAY:
        tell(state, [to], "page")


def repeat_to_responders(state: IncidentState) -> None:
    for told in state.incident.told.values():
        told.muddled |= told.to.role in ("crew", "dispatch")


def leave_the_last_word_to_other_alerts(state: IncidentState) -> None:
    for crash_id in state.other_alerts:
        ending = f"{state.crash.crash_id}@{state.now_s}"
        state.actions.append(
            Action(id=ending, kind="repeat", time=state.now, by="notifier", crash_id=crash_id)
        )


def repeat_to_relatives(state: IncidentState) -> None:
    for told in state.incident.told.values():
        told.muddled |= told.to.role in _OF_THE_VEHICLE


def turn_away(state: IncidentState, to: Recipient) -> None:
    told = state.incident.told.get(to.key) or _record(state, to, "asked")
    _send(state, told, "not_yours")


def bring_up_to_date(state: IncidentState) -> None:
    incident = state.incident
    incident.timers.pop("update", None)
    for told in list(incident.told.values()):
        standing = state.standing(told.to)
        if _is_outdated(state, told, standing):
            _send(state, told, standing)
        elif standing in ("asked", "declined", "yours", "on_scene", "done"):
            told.standing = standing
        relied_on = incident.phase == "acknowledged" and incident.crew
        told.driving |= bool(relied_on and relied_on.to.key == told.to.key)
        updates.send_if_due(state, told, standing)


def has_troubled_anyone(state: IncidentState) -> bool:
    return any(_has_heard(state, told) for told in state.incident.told.values())


def _is_outdated(state: IncidentState, told: Told, standing: Standing) -> bool:
    if standing == "declined":
        return told.standing == "yours"  # it has withdrawn, and is told that we know
    if standing not in _MESSAGES or standing in _STILL_TRUE.get(told.standing, ()):
        return False
    if standing == "not_yours" and state.incident.phase in ("noted", "countdown"):
        return False
    return standing != told.standing or told.crew_id != _coming_id(state, standing)


def _send(state: IncidentState, told: Told, standing: Standing) -> None:
    to, withdrew = told.to, standing == "declined"
    standing = "not_yours" if withdrew else standing
    purpose, news = _MESSAGES[standing]
    if standing == "calling" and told.standing in ("coming", "arrived"):
        purpose, news = "update", "delayed"
    if standing not in KEEPS_A_CREW_AWAY or _is_owed_the_end(state, told):
        if told.driving and not withdrew and told.standing != "on_scene":
            state.call([to], purpose, news)
        state.write([to], purpose, news)
    _record(state, to, standing).driving = False


def _record(state: IncidentState, to: Recipient, standing: Standing) -> Told:
    details = updates.details_of(state)
    told = state.incident.told.setdefault(to.key, Told(to=to, standing=standing, details=details))
    told.to, told.standing, told.details, told.muddled = to, standing, details, False
    told.crew_id = _coming_id(state, standing)
    return told


def _coming_id(state: IncidentState, standing: Standing) -> str | None:
    help_ = state.incident.help
    return help_.by.responder_id if standing == "coming" and help_ and help_.by else None


def _is_owed_the_end(state: IncidentState, told: Told) -> bool:
    """That no help is needed would be false while another alert for the vehicle stands."""
    others = state.other_alerts.values() if told.to.role in _OF_THE_VEHICLE else ()
    return _has_heard(state, told) and not any(told.to.key in other.told for other in others)


def _has_heard(state: IncidentState, told: Told) -> bool:
    """Someone with two roles is sent one message for both."""
    to = told.to
    addresses = {to.phone, to.email, to.notify_id}
    sends = (s for s in state.sends if s.address in addresses and s.purpose != "check_in")
    return told.by_modem or any(map(_may_arrive, sends))


def _may_arrive(send: Send) -> bool:
    return send.state in ("sending", "sent", "delivered") or send.unsure_since_s is not None
