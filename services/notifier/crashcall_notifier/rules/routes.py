"""The route of a crew that is not the first in the ranking, and so has none on the crash."""

from crashcall_notifier.rules import acceptance
from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import Location
from crashcall_store.records.maps import Nearest
from crashcall_store.records.standing import has_arrived


def lacking(state: IncidentState) -> tuple[str, Location] | None:
    """Whose route is wanted, and to where."""
    incident, crash = state.incident, state.crash
    if not (incident.crew and crash.location) or has_arrived(incident):
        return None
    crew_id = incident.crew.responder_id
    is_first = bool(crash.responders) and crash.responders[0].responder_id == crew_id
    known = is_first or incident.routed == (crew_id, state.place)
    return None if known else (crew_id, crash.location)


def adopt(state: IncidentState, responder_id: str, location: Location, drive: Nearest) -> None:
    incident, place = state.incident, (location.lat, location.lon)
    if lacking(state) != (responder_id, location) or not (incident.crew and drive.responders):
        return
    crew, journey = incident.crew, drive.responders[0]
    incident.routed = (responder_id, place)
    state.amend(assigned_route=drive.route)
    crew.eta_s = journey.eta_s
    crew.detour_m = max(0, journey.distance_m - distance_m((journey.lat, journey.lon), place))
    if crew.trip and crew.trip.rerouting:
        acceptance.allow(state, journey.eta_s)
