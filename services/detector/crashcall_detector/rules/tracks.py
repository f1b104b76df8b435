"""The fixes that go with a crash, and whether later ones are worth an update."""

from collections.abc import Iterable
from datetime import datetime

from crashcall_detection.track.filter import (
    accuracy_m,
    apart_m,
    apart_s,
    believed,
    best_at,
    with_doubt,
)
from crashcall_detection.track.rest import ROLLING_S, ends_at_rest, goes_with_vehicle, is_sos
from crashcall_schemas.base import utc
from crashcall_schemas.block import Fix
from crashcall_schemas.events import CrashEvent, TrackPoint

FOLLOW_S = 3600.0  # how long after a crash, or its last move, a better fix still counts
_BEFORE = 12
_FIRST_AFTER = 8
_LAST_AFTER = 12  # the fixes before a telling one are stored with it, since they are its votes
_MOVED_M = 20.0
_ROLLING_EVERY_S = 2.0
_DRIVING_EVERY_S = 10.0
_ATTENDED_S = 900.0  # with a crew sent, a wreck that leaves after this is being cleared away
_SAME_FIX_S = 0.5  # a clock's offset may be refined between two sights of one fix

Reading = tuple[float, Fix, float | None]  # time on the unit's clock, fix, speed in km/h
Track = list[TrackPoint]


def point_of(reading: Reading, correction_s: float = 0.0) -> TrackPoint:
    time_s, fix, speed_kmh = reading
    return TrackPoint(time=utc(time_s + correction_s), speed_kmh=speed_kmh, **fix._asdict())


def is_followed(crash: CrashEvent, now_s: float) -> bool:
    times = [crash.detected_at or crash.time, crash.sos_at]
    if crash.track and not ends_at_rest(crash.track, crash):
        times.append(crash.track[-1].time)
    return now_s - max(filter(None, times)).timestamp() <= FOLLOW_S


def first_track(points: Iterable[TrackPoint], impact: datetime) -> Track:
    """The approach, and whatever is already known of the aftermath."""
    return extended(CrashEvent(crash_id="0", vehicle_id="0", time=impact, severity="minor"), points)


def may_tell(crash: CrashEvent, fix: TrackPoint) -> bool:
    """False for nearly every fix of a vehicle that has settled, which spares it the filter."""
    track = crash.track
    if not track or track[-1].doubt_m or fix.time <= track[-1].time or _sharpens(track[-1], fix):
        return True
    stays = ends_at_rest(track, crash) and not _has_left(track[-1], fix)
    return not stays and _may_move(crash, track, fix)


def extended(crash: CrashEvent, points: Iterable[TrackPoint], pressed: bool = False) -> Track:
    """The crash's track in the light of these fixes, or the same list if they tell nothing new.

    If they came with a press, no second fix may follow to show that the vehicle has left.
    """
    known = crash.track
    if crash.trigger == "api":  # a caller's place is not the unit's to move
        return known
    fixes = believed([*known, *(point for point in points if not _is_among(point, known))])
    if not fixes:
        return known
    doubt_m = fixes[-1].doubt_m
    doubt_changed = bool(doubt_m) != any(fix.doubt_m for fix in known)
    track = _approach(fixes, crash.time)
    moved = pressed and bool(known) and _has_left(known[-1], fixes[-1])
    track += _aftermath(crash, track, fixes, doubt_changed or moved)
    if not doubt_changed and _gist(track, crash.time) == _gist(known, crash.time):
        return known
    return with_doubt(track, doubt_m)


def _is_among(point: TrackPoint, track: Track) -> bool:
    same_place = (fix for fix in track if (fix.lat, fix.lon) == (point.lat, point.lon))
    return any(apart_s(fix, point) <= _SAME_FIX_S for fix in same_place)


def _gist(track: Track, impact: datetime) -> list[tuple[datetime, float, float]]:
    """What decides the place. More of the approach is no news."""
    before = [fix for fix in track if fix.time <= impact]
    telling = [best_at(before, impact), *track[len(before) - 1 :]] if before else track
    return list(map(_key, telling))


def _key(fix: TrackPoint) -> tuple[datetime, float, float]:
    return fix.time, fix.lat, fix.lon


def _approach(fixes: Track, impact: datetime) -> Track:
    before = [fix for fix in fixes if fix.time <= impact]
    if before and (best := best_at(before, impact)) not in before[-_BEFORE:]:
        return [best, *before[1 - _BEFORE :]]
    return before[-_BEFORE:]


def _aftermath(crash: CrashEvent, approach: Track, fixes: Track, last_tells: bool) -> Track:
    after = [fix for fix in fixes if fix.time > crash.time]
    stored = set(map(_key, crash.track))
    kept = [fix for fix in after if _key(fix) in stored]
    start = after.index(kept[-1]) + 1 if kept else 0
    for end in range(start + 1, len(after) + 1):
        run = after[max(start, end - _LAST_AFTER) : end]
        settles = last_tells and end == len(after) and _may_move(crash, approach + kept, run[-1])
        if not kept or settles or _is_news(crash, approach + kept, run):
            kept, start = kept + run, end
    return kept[:_FIRST_AFTER] + kept[_FIRST_AFTER:][-_LAST_AFTER:]


def _is_news(crash: CrashEvent, track: Track, run: Track) -> bool:
    """Whether the last of a run of fixes tells more than the track that it continues."""
    last, fix = track[-1], run[-1]
    if _sharpens(last, fix):
        return True
    if not _may_move(crash, track, fix):
        return False
    if ends_at_rest(track, crash):  # one fix may stray, so leaving a rest takes two
        return len(run) > 1 and all(_has_left(last, away) for away in run[-2:])
    if ends_at_rest(track + run, crash):
        return True
    every_s = _ROLLING_EVERY_S if _after_s(crash, fix) <= ROLLING_S else _DRIVING_EVERY_S
    return _has_left(last, fix) and apart_s(last, fix) >= every_s


def _may_move(crash: CrashEvent, track: Track, fix: TrackPoint) -> bool:
    """Whether the place may still follow the vehicle."""
    if _after_s(crash, fix) <= ROLLING_S or not track:
        return True
    if not _has_left(best_at(track, crash.time), fix):  # it may always return to the scene
        return True
    if crash.status == "cancelled" or not goes_with_vehicle(crash):
        return False
    attended = crash.status == "acknowledged" and _after_s(crash, fix) > _ATTENDED_S
    return is_sos(crash) or not (attended and ends_at_rest(track, crash))


def _sharpens(place: TrackPoint, fix: TrackPoint) -> bool:
    return accuracy_m(fix) <= accuracy_m(place) / 2 and apart_m(place, fix) <= 3 * accuracy_m(place)


def _has_left(place: TrackPoint, fix: TrackPoint) -> bool:
    return apart_m(place, fix) > max(_MOVED_M, 2 * (fix.accuracy_m or 0))


def _after_s(crash: CrashEvent, fix: TrackPoint) -> float:
    return (fix.time - crash.time).total_seconds()
