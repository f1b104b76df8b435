"""Follows the crew that is relied on to the scene, by its positions and its messages' fate."""

from typing import Literal

from crashcall_notifier.rules import acceptance, escalation, news, reach, updates
from crashcall_notifier.rules.lifecycle import fire
from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.distance import distance_m
from crashcall_store.records.handling import Crew, Point, Trip
from crashcall_store.records.positions import Position
from crashcall_store.records.standing import has_arrived

NEAR_M = 100
STAY_S = 20  # a crew that drives past is near for less than this
AWAY_M = 1000  # beyond the closest that it has been, and beyond any detour of its road
CROW_SPEED_M_S = 12  # along the straight line, where no road is known
_STANDING_M = 25
_MOST_DOUBT_M = 100

Progress = Literal["driving", "there", "away"]


def follow(state: IncidentState) -> None:
    incident = state.incident
    incident.timers.pop("stay", None)
    if incident.phase == "acknowledged":
        _keep_expecting(state)
    _follow_the_place(state)
    if incident.delayed:
        _follow_delayed(state, incident.delayed)
    if incident.phase == "acknowledged" and incident.crew:
        _follow_crew(state, incident.crew)


def _keep_expecting(state: IncidentState) -> None:
    """The first release set no time by which help must be there."""
    incident = state.incident
    if "overdue" not in incident.timers and not has_arrived(incident):
        acceptance.expect(state, incident.crew.eta_s if incident.crew else None)


def _follow_the_place(state: IncidentState) -> None:
    """A corrected place gives more time, and undoes an arrival that was judged by the wrong one."""
    incident, before, help_ = state.incident, state.incident.heading_for, state.incident.help
    if not updates.has_moved(before, state.place):
        return
    incident.heading_for = state.place
    moved_m = distance_m(before, state.place) if before and state.place else 0
    for crew in filter(None, (incident.crew, incident.delayed)):
        crew.trip = crew.trip and Trip(batch=crew.trip.batch, rerouting=True)
        crew.detour_m += moved_m
    mistaken = help_ and (help_.inferred or (before and _arrived_elsewhere(state)))
    if help_ and mistaken and help_.accepted_s is None:
        fire(state, "lost")  # nobody has said that they are going to the right place
    elif help_ and mistaken:
        help_.arrived_s, help_.inferred = None, False
        acceptance.expect(state, moved_m / CROW_SPEED_M_S)
    elif "overdue" in incident.timers and incident.crew:
        crew_now = escalation.find_crew(state, incident.crew.responder_id)
        acceptance.allow(state, crew_now.eta_s if crew_now else None)


def _arrived_elsewhere(state: IncidentState) -> bool:
    """An operator's place outranks the word that help is there, unless a position bears it out."""
    crew, given = state.incident.crew, state.given_place
    at = state.positions.get(crew.responder_id) if crew else None
    there = at and given and distance_m((at.lat, at.lon), given) <= updates.MOVED_M
    return has_arrived(state.incident) and given is not None and not there


def _follow_delayed(state: IncidentState, crew: Crew) -> None:
    incident = state.incident
    if _progress(state, crew) == "there":
        incident.crew = crew
        fire(state, "arrived")
    elif _has_finished(state, crew):
        incident.delayed = None
        _release(state, crew)


def _follow_crew(state: IncidentState, crew: Crew) -> None:
    incident = state.incident
    progress = None if has_arrived(incident) else _progress(state, crew)
    if progress == "there":
        fire(state, "arrived")
    if has_arrived(incident):
        if _has_finished(state, crew):
            fire(state, "clear")
    elif _has_finished(state, crew):
        state.note("lapsed", f"{crew.to.label} is free again, and was not seen at the scene")
        incident.crew = None
        _release(state, crew)
        fire(state, "lost")
    elif trouble := _trouble(state, crew, progress):
        state.note("lapsed", f"{crew.to.label} {trouble}")
        fire(state, "lost")


def _trouble(state: IncidentState, crew: Crew, progress: Progress | None) -> str | None:
    if progress == "away":
        return "is driving away"
    return "cannot be reached" if reach.is_out_of_reach(state, crew) else None


def _release(state: IncidentState, crew: Crew) -> None:
    state.incident.paging.refused.append(crew.responder_id)
    news.turn_away(state, crew.to)


def _has_finished(state: IncidentState, crew: Crew) -> bool:
    """It has reported busy since it was chosen, and now reports free."""
    position = state.positions.get(crew.responder_id)
    if position is None or not position.available or position.busy_since is None:
        return False
    # One that was chosen while busy comes free of that other job first.
    on_this_job = crew.busy and has_arrived(state.incident)
    return on_this_job or position.busy_since.timestamp() != crew.busy_since_s


def _progress(state: IncidentState, crew: Crew) -> Progress | None:
    position, place, trip = state.positions.get(crew.responder_id), state.place, crew.trip
    if not (position and place and trip and position.live(state.unix_s)):
        return None
    gap_m, doubt_m = distance_m((position.lat, position.lon), place), position.accuracy_m or 0
    trip.closest_m = min(gap_m + doubt_m, trip.closest_m or float("inf"))
    if gap_m <= NEAR_M + min(doubt_m, _MOST_DOUBT_M) and _is_settled(state):
        return "there" if _has_stopped(state, crew, trip, position) else "driving"
    trip.near = trip.near_since_s = None
    crew.busy &= not position.available  # so it was busy with another job
    # On a road, the straight line can grow by half of what the road is longer.
    away = gap_m - doubt_m > trip.closest_m + AWAY_M + crew.detour_m / 2
    return "away" if away and _is_settled(state) else "driving"


def _is_settled(state: IncidentState) -> bool:
    location = state.crash.location
    return not (location and (location.moving or location.doubtful))


def _has_stopped(state: IncidentState, crew: Crew, trip: Trip, position: Position) -> bool:
    here: Point = (position.lat, position.lon)
    fix_at_s = position.time.timestamp()
    standing = trip.near and fix_at_s > trip.fix_at_s and distance_m(trip.near, here) <= _STANDING_M
    trip.near, trip.fix_at_s = here, fix_at_s
    trip.near_since_s = trip.near_since_s or state.now_s
    stayed_s = min(trip.near_since_s + STAY_S, state.incident.timers.get("overdue", float("inf")))
    if standing or stayed_s <= state.now_s or _has_finished(state, crew):
        return True
    state.incident.timers["stay"] = stayed_s
    return False
