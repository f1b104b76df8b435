"""What stands between an installation and a real alert. The page and `crashcall check` show it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from crashcall_schemas.registry import ALL_VEHICLES, Contact, Responder
from crashcall_store.records.handling import can_be_paged

State = Literal["ok", "warning", "blocking"]  # `blocking`: a crash could go unheard

_NAMED = 3
_SET_TWILIO = "Set TWILIO_ACCOUNT_SID, TWILIO_AUTH_TOKEN and CRASHCALL_TWILIO_FROM, and restart."


class Unit(NamedTuple):
    """How the unit of one vehicle is doing."""

    vehicle_id: str
    heard: bool  # ever
    working: bool  # now


@dataclass(frozen=True)
class Installation:
    troubles: Sequence[str]  # of the services
    units: Sequence[Unit]  # one for each vehicle, registered or only heard from
    contacts: Sequence[Contact]
    responders: Sequence[Responder]
    sandbox: bool
    trial: bool
    refusals: Sequence[str]  # by the provider
    has_mail: bool
    public_url: str | None
    url_is_public: bool
    missing_languages: Collection[str]
    template_problems: Sequence[str]
    has_roads: bool | None  # None if no locator could say
    tested: bool


@dataclass(frozen=True)
class Item:
    name: str
    state: State
    text: str
    mend: str | None = None
    page: str | None = None  # the console's page on which to do that
    on_server: str | None = None  # the settings or commands that mend it


def checklist(facts: Installation) -> list[Item]:
    """In the order in which a new fleet goes through it."""
    checks = (_desk, _units, _test, _contacts, _crews, _provider, _public_url, _roads, _mail)
    found = (check(facts) for check in (*checks, _languages))
    return [services_item(facts.troubles), *filter(None, found)]


def could_go_unheard(items: Sequence[Item]) -> bool:
    return any(item.state == "blocking" for item in items)


def services_item(troubles: Sequence[str]) -> Item:
    if not troubles:
        return Item("services", "ok", "Crashcall is running.")
    mend = "Ask whoever runs the server to look at it now."
    on_server = "Start `crashcall up`. If it is running, its log gives the cause."
    return Item("services", "blocking", " ".join(troubles), mend, None, on_server)


def _desk(facts: Installation) -> Item:
    desks = _desks(facts)
    if any(desk.phone or _needs_no_twilio(desk, facts) for desk in desks):
        return Item("desk", "ok", "A dispatch desk hears of any crash that no crew takes.")
    if desks:
        text = "The dispatch desk has only an e-mail address, and no e-mail can be sent."
        mend = "Give the desk a phone number, or a chat or push address."
        return Item("desk", "blocking", text, mend, "contacts")
    text = "There is no dispatch desk, so a crash that no crew takes reaches nobody."
    mend = "Add whoever is on duty as a dispatch contact for all vehicles."
    return Item("desk", "blocking", text, mend, "contacts/desk")


def _units(facts: Installation) -> Item:
    if not facts.units:
        mend = "Add a vehicle or upload a list, then connect a phone or a tracker to it."
        return Item("units", "blocking", "There are no vehicles yet.", mend, "vehicles")
    if unheard := [unit.vehicle_id for unit in facts.units if not unit.heard]:
        text = f"No unit has reported from {_some(unheard)}."
        mend = "Connect a phone or a tracker to each, or remove the vehicles that are not in use."
        return Item("units", "blocking", text, mend, _page_of(unheard, "no-unit"))
    # A parked vehicle's unit is often switched off.
    if troubled := [unit.vehicle_id for unit in facts.units if not unit.working]:
        text = f"The unit is offline or has a fault in {_some(troubled)}."
        mend = "That is as it should be in a parked vehicle. In any other, look at its unit."
        return Item("units", "warning", text, mend, _page_of(troubled, "no-unit"))
    return Item("units", "ok", "Every vehicle's unit is reporting.")


def _contacts(facts: Installation) -> Item | None:
    if alone := without_contact([unit.vehicle_id for unit in facts.units], facts.contacts):
        text = f"There is no driver, owner or family to tell for {_some(alone)}."
        mend = "Add a contact on each vehicle's page, or upload a list of contacts."
        return Item("contacts", "warning", text, mend, _page_of(alone, "no-contact"))
    return Item("contacts", "ok", "Every vehicle has someone to tell.") if facts.units else None


def without_contact(vehicle_ids: Sequence[str], contacts: Sequence[Contact]) -> list[str]:
    """The fleet's desk does not count: it hears only of the crashes that no crew takes."""
    covered = {contact.vehicle_id for contact in contacts if not _is_desk(contact)}
    return [] if ALL_VEHICLES in covered else [v for v in vehicle_ids if v not in covered]


def _crews(facts: Installation) -> Item:
    if any(map(can_be_paged, facts.responders)):
        return Item("crews", "ok", "There is a crew to page.")
    text = "No crew has a phone, so it is left to the desk to ring for an ambulance."
    mend = "Add an ambulance or a station that has agreed to be paged, with its phone number."
    return Item("crews", "warning", text, mend, "responders")


def _test(facts: Installation) -> Item:
    if facts.tested:
        return Item("test", "ok", "A test alert has been delivered.")
    mend = "Press Send a test on a vehicle's page, and see that it arrives."
    page = f"vehicles/{facts.units[0].vehicle_id}" if len(facts.units) == 1 else "vehicles"
    text = "No test alert has ever been delivered."
    return Item("test", "warning", text, mend, page, "Or run `crashcall test VEHICLE_ID`.")


def _provider(facts: Installation) -> Item:
    on_server = None
    if facts.sandbox:
        text = "Texts and calls go to a sandbox, and reach nobody."
        mend, on_server = "Open a Twilio account to send them.", _SET_TWILIO
    elif facts.refusals:
        text = "Twilio is refusing texts or calls."
        mend, on_server = "Ask whoever runs the server to look at it now.", " ".join(facts.refusals)
    elif facts.trial:
        text = "The Twilio account is a trial, which may not send alerts to just anyone."
        mend = "Upgrade the account on Twilio's site."
    else:
        return Item("provider", "ok", "Texts and calls go out through Twilio.")
    if any(_needs_no_twilio(desk, facts) for desk in _desks(facts)):
        text += " The desk still gets its alerts by chat, push or e-mail."
        return Item("provider", "warning", text, mend, None, on_server)
    mend += " Until then, give the desk a chat or push address, which needs no Twilio."
    return Item("provider", "blocking", text, mend, "contacts", on_server)


def _public_url(facts: Installation) -> Item:
    lost = "Drivers' phones cannot connect, and nobody can answer an alert from their phone."
    if facts.public_url is None:
        text = f"Crashcall has no address on the internet. {lost}"
    elif not facts.url_is_public:
        text = f"{facts.public_url} cannot be reached from the internet. {lost}"
    elif not facts.public_url.startswith("https:"):
        text = f"{facts.public_url} is not HTTPS, so a phone will not share its sensors with it."
    else:
        return Item("public_url", "ok", f"Phones are told to reach it at {facts.public_url}.")
    mend = "Ask whoever runs the server to give it a public HTTPS address."
    on_server = "Put an HTTPS proxy in front, set CRASHCALL_PUBLIC_URL to its address, and restart."
    return Item("public_url", "warning", text, mend, None, on_server)


def _roads(facts: Installation) -> Item | None:
    if facts.has_roads is False:
        text = "There is no map, so alerts name no road and crews are chosen by straight lines."
        return Item("roads", "warning", text, "Upload a map of your region.", "map")
    return Item("roads", "ok", "A map is loaded.") if facts.has_roads else None


def _mail(facts: Installation) -> Item | None:
    cut_off = sum(not (contact.phone or contact.notify_url) for contact in facts.contacts)
    if facts.has_mail or not cut_off:
        return None
    text = f"No e-mail can be sent, and {cut_off:,} of the contacts have no other address."
    mend = "Give them a phone number, or a chat or push address."
    on_server = "Or set smtp_url and email_from under [notifier], and restart."
    return Item("mail", "warning", text, mend, "contacts", on_server)


def _languages(facts: Installation) -> Item:
    if facts.missing_languages:
        codes = ", ".join(sorted(facts.missing_languages))
        text = f"Some people have a language with no templates, and get the fleet's own: {codes}."
        on_server = "Or add its templates to templates_dir under [notifier], and restart."
        mend, causes = "Choose another language for them.", [on_server, *facts.template_problems]
        return Item("languages", "warning", text, mend, "contacts", " ".join(causes))
    if facts.template_problems:
        text = "Some of the fleet's own wording has a mistake, and is not used."
        mend = "Ask whoever runs the server to correct it."
        return Item("languages", "warning", text, mend, None, " ".join(facts.template_problems))
    return Item("languages", "ok", "There are templates for everyone's language.")


def _is_desk(contact: Contact) -> bool:
    return contact.vehicle_id == ALL_VEHICLES and contact.role == "dispatch"


def _desks(facts: Installation) -> list[Contact]:
    return list(filter(_is_desk, facts.contacts))


def _needs_no_twilio(contact: Contact, facts: Installation) -> bool:
    return bool(contact.notify_url or (contact.email and facts.has_mail))


def _some(vehicle_ids: Sequence[str]) -> str:
    more = len(vehicle_ids) - _NAMED
    return ", ".join(vehicle_ids[:_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def _page_of(vehicle_ids: Sequence[str], only: str) -> str:
    return f"vehicles/{vehicle_ids[0]}" if len(vehicle_ids) == 1 else f"vehicles?only={only}"
