"""Where a crash is, judged from the fixes around the impact, and when that is news."""

from datetime import datetime

from crashcall_locator.geo import bearing_deg, distance_m
from crashcall_schemas.events import CrashEvent, Location, Stage, TrackPoint
from crashcall_schemas.limits import MAX_ACCURACY_M
from crashcall_store.records.maps import Nearest

FRESH_S = 2.0  # a fix this close to the impact is taken as it is
_ASSUMED_ACCURACY_M = 30.0  # for a receiver that states none
_UNKNOWN_SPEED_KMH = 130.0
_UNSEEN_SPEED_KMH = 50.0  # a vehicle that was slow at both ends of a gap may have sped up between
_AT_REST_KMH = 5.0
_COURSE_M = 10.0  # between two fixes, for the line through them to be a heading and not noise


def best_fix(crash: CrashEvent) -> Location | None:
    """Where the vehicle came to rest, or else the best fix around the impact."""
    track = sorted(crash.track, key=lambda fix: fix.time)
    if not track:
        return None
    impact = min(reversed(track), key=lambda fix: _accuracy_m(fix) + _driven_m(crash, fix))
    rest = _rest([fix for fix in track if fix.time > crash.time])
    radius_m = _radius_m(crash, impact)
    best = impact
    if rest and _improves(rest, impact, radius_m or _ASSUMED_ACCURACY_M):
        best, radius_m = rest, rest.accuracy_m or None
    return Location(
        lat=best.lat,
        lon=best.lon,
        accuracy_m=radius_m,
        age_s=max(0.0, _age_s(crash, best)),
        heading_deg=_heading_deg(crash, track, best),
        impact=impact,
        rest=rest,
    )


def apart_m(one: TrackPoint | Location, other: TrackPoint | Location) -> float:
    return float(distance_m(one.lat, one.lon, other.lat, other.lon))


def _age_s(crash: CrashEvent, fix: TrackPoint) -> float:
    return round((crash.time - fix.time).total_seconds(), 3)


def _accuracy_m(fix: TrackPoint) -> float:
    return fix.accuracy_m or _ASSUMED_ACCURACY_M


def _driven_m(crash: CrashEvent, fix: TrackPoint) -> float:
    """How far the vehicle could have driven between the fix and the impact."""
    age_s = _age_s(crash, fix)
    # The speed before the impact says nothing about a fix taken after it.
    seen = (fix.speed_kmh, crash.speed_kmh) if age_s >= 0 else (fix.speed_kmh,)
    speed_kmh = max((s for s in seen if s is not None), default=_UNKNOWN_SPEED_KMH)
    return abs(age_s) * max(speed_kmh, _UNSEEN_SPEED_KMH) / 3.6


def _radius_m(crash: CrashEvent, fix: TrackPoint) -> float | None:
    if abs(_age_s(crash, fix)) <= FRESH_S:
        return fix.accuracy_m or None
    return min(MAX_ACCURACY_M, round(_accuracy_m(fix) + _driven_m(crash, fix), 1))


def _rest(after: list[TrackPoint]) -> TrackPoint | None:
    """The most accurate of the fixes that show the vehicle standing where it was last seen."""
    standing = []
    for index in reversed(range(len(after))):
        fix = after[index]
        if not _standing(fix, after[index - 1] if index else None):
            break
        if apart_m(fix, after[-1]) <= _accuracy_m(fix) + _accuracy_m(after[-1]):
            standing.append(fix)
    return min(standing, key=_accuracy_m, default=None)


def _standing(fix: TrackPoint, previous: TrackPoint | None) -> bool:
    if fix.speed_kmh is not None and fix.speed_kmh <= _AT_REST_KMH:
        return True
    if previous is None:
        return fix.speed_kmh is None
    # The fixes decide, since a wreck's speed may be stuck at its last reading.
    elapsed_s = (fix.time - previous.time).total_seconds()
    slack_m = abs(_accuracy_m(previous) - _accuracy_m(fix))  # a receiver that settles also moves
    return apart_m(fix, previous) <= elapsed_s * _AT_REST_KMH / 3.6 + slack_m


def _improves(rest: TrackPoint, impact: TrackPoint, impact_radius_m: float) -> bool:
    """A wreck's antenna may face the ground: a vague fix must show that the vehicle moved on."""
    return _accuracy_m(rest) <= max(impact_radius_m, apart_m(rest, impact))


def _heading_deg(crash: CrashEvent, track: list[TrackPoint], best: TrackPoint) -> float | None:
    """The direction of travel before the impact: afterwards the vehicle may point anywhere."""
    before = [fix for fix in track if fix.time <= crash.time]
    if not before:
        return best.heading_deg
    last = before[-1]
    if last.heading_deg is not None:
        return last.heading_deg
    for fix in reversed(before):
        if apart_m(fix, last) >= max(_COURSE_M, fix.accuracy_m or 0, last.accuracy_m or 0):
            return round(float(bearing_deg(fix.lat, fix.lon, last.lat, last.lon)), 1)
    return None


_MOVED_M = 25.0  # less is a receiver's wander


def needs_locating(crash: CrashEvent, found: Location | None) -> bool:
    if crash.located_at is None:
        return True
    if found is None or crash.status == "closed":  # a cancelled crash may reopen
        return False
    known = crash.location
    if known is None or (found.rest and not known.rest):
        return True
    return apart_m(found, known) > _MOVED_M or _much_sharper(found.accuracy_m, known.accuracy_m)


def _much_sharper(found_m: float | None, known_m: float | None) -> bool:
    return found_m is not None and (known_m is None or found_m <= min(known_m / 2, known_m - 10))


def located(
    seen: CrashEvent,
    found: Location | None,
    nearest: Nearest,
    now: datetime,
    crash: CrashEvent | None,
) -> tuple[Stage, CrashEvent] | None:
    """Gives the crash what was found when it was `seen`, even no location: the alert waits."""
    if crash is None or not needs_locating(crash, found):
        return None
    if crash.location != seen.location and crash.track != seen.track:
        return None  # another locator got in between, perhaps with newer fixes
    names = {"road": nearest.road, "place": nearest.place}
    fields = {
        "location": found and found.model_copy(update=names),
        "responders": nearest.responders,
        "route": nearest.route,
        "hospital": nearest.hospitals[0] if nearest.hospitals else None,
        "located_at": crash.located_at or now,
        "status": "located" if crash.status == "detected" else crash.status,
    }
    return "updated" if crash.located_at else "located", crash.model_copy(update=fields)
