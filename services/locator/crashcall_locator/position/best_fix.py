"""Where a crash is, judged from the fixes around the impact, and when that is news."""

from datetime import datetime

from crashcall_detection.track.filter import accuracy_m, apart_m, best_at
from crashcall_detection.track.rest import ROLLING_S, ends_at_rest, goes_with_vehicle, is_sos
from crashcall_locator.geo import bearing_deg, distance_m
from crashcall_schemas.events import CrashEvent, Location, Stage, TrackPoint
from crashcall_schemas.limits import MAX_ACCURACY_M
from crashcall_store.records.maps import Nearest

FRESH_S = 2.0  # a fix this close to the impact is taken as it is
_UNKNOWN_SPEED_KMH = 130.0
_UNSEEN_SPEED_KMH = 50.0  # a vehicle that was slow at both ends of a gap may have sped up between
_SLIDING_S = 10.0  # a wreck that moves for no longer is not worth calling a moving one
_COURSE_M = 10.0  # between two fixes, for the line through them to be a heading and not noise


def best_fix(crash: CrashEvent) -> Location | None:
    """Where the vehicle is if help must follow it, or came to rest, or else had its impact."""
    if given := _given(crash):
        return given
    track = sorted(crash.track, key=lambda fix: fix.time)
    if not track:
        return None
    impact = min(reversed(track), key=lambda fix: accuracy_m(fix) + _driven_m(crash, fix))
    after = [fix for fix in track if fix.time > crash.time]
    moving = _is_moving(crash, track)
    followed = goes_with_vehicle(crash) and (is_sos(crash) or _age_s(crash, track[-1]) < -ROLLING_S)
    rest = None if moving and followed else _rest(crash, track)
    later = best_at(after, after[-1].time) if moving and followed and after else rest
    best, radius_m = impact, _radius_m(crash, impact)
    if later and _improves(later, impact, radius_m or accuracy_m(impact)):
        best, radius_m = later, later.accuracy_m or None
    if doubt_m := track[-1].doubt_m:
        radius_m = min(
            MAX_ACCURACY_M, max(radius_m or 0, round(doubt_m + apart_m(best, track[-1])))
        )
    approach = track if followed else track[: len(track) - len(after)]
    return Location(
        lat=best.lat,
        lon=best.lon,
        accuracy_m=radius_m,
        age_s=max(0.0, _age_s(crash, best)),
        heading_deg=_heading_deg(approach) if approach else best.heading_deg,
        impact=impact,
        rest=rest,
        doubtful=bool(doubt_m),
        moving=moving,
    )


def _given(crash: CrashEvent) -> Location | None:
    """An operator's place, which outranks every fix."""
    return crash.location if crash.location and crash.location.given_by else None


def _is_moving(crash: CrashEvent, track: list[TrackPoint]) -> bool:
    """A fix from before an impact says nothing of that, but a recent one before an SOS does."""
    oldest_s = ROLLING_S if is_sos(crash) else -_SLIDING_S
    watched = goes_with_vehicle(crash) and _age_s(crash, track[-1]) < oldest_s
    return watched and not ends_at_rest(track, crash)


def _age_s(crash: CrashEvent, fix: TrackPoint) -> float:
    return round((crash.time - fix.time).total_seconds(), 3)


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
    return min(MAX_ACCURACY_M, round(accuracy_m(fix) + _driven_m(crash, fix), 1))


def _rest(crash: CrashEvent, track: list[TrackPoint]) -> TrackPoint | None:
    """The most accurate of the fixes that show the vehicle standing where it last stood."""
    standing: list[TrackPoint] = []
    for end in range(len(track), sum(fix.time <= crash.time for fix in track), -1):
        if ends_at_rest(track[:end], crash):
            standing.append(track[end - 1])
        elif standing:
            break
    there = (
        f for f in standing if apart_m(f, standing[0]) <= accuracy_m(f) + accuracy_m(standing[0])
    )
    return min(there, key=accuracy_m, default=None)


def _improves(later: TrackPoint, impact: TrackPoint, impact_radius_m: float) -> bool:
    """A wreck's antenna may face the ground: a vague fix must show that the vehicle moved on."""
    return accuracy_m(later) <= max(impact_radius_m, apart_m(later, impact) / 2)


def _heading_deg(before: list[TrackPoint]) -> float | None:
    """The direction of travel, from fixes taken while driving: a wreck may point anywhere."""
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
    if known and known.given_by:  # it comes with names and help, unless no locator was running
        return not (known.road or known.place or crash.hospital)
    if known is None or (found.rest and not known.rest):
        return True
    if (found.doubtful, found.moving) != (known.doubtful, known.moving):
        return True
    moved_m = distance_m(found.lat, found.lon, known.lat, known.lon)
    return moved_m > _MOVED_M or _much_sharper(found.accuracy_m, known.accuracy_m)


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
    if crash.location != seen.location and (crash.track != seen.track or _given(crash)):
        return None  # another locator got in between, perhaps with newer fixes, or an operator did
    stage, placed = nearest.put_on(crash, found, now)
    return None if placed == crash else (stage, placed)
