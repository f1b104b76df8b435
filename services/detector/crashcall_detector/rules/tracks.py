"""The fixes that go with a crash, and whether a later one is worth an update."""

from collections.abc import Iterable
from datetime import datetime

from crashcall_schemas.base import utc
from crashcall_schemas.block import Fix
from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import TrackPoint

FOLLOW_S = 3600.0  # how long after a crash a better fix still counts
_MAX_POINTS = 32
_BEFORE = 12
_ROLLING_S = 60.0  # after this, a moving vehicle is being driven or towed, not coming to rest
_MOVED_M = 20.0
_APART_S = 2.0
_STANDING_KMH = 3.0

Reading = tuple[float, Fix, float | None]  # time on the unit's clock, fix, speed in km/h


def point_of(reading: Reading, correction_s: float = 0.0) -> TrackPoint:
    time_s, fix, speed_kmh = reading
    return TrackPoint(time=utc(time_s + correction_s), speed_kmh=speed_kmh, **fix._asdict())


def first_track(points: Iterable[TrackPoint], impact: datetime) -> list[TrackPoint]:
    """The approach, a fix a second at most, and whatever is already known of the aftermath."""
    ordered = sorted(points, key=lambda point: point.time)
    approach = {int(p.time.timestamp()): p for p in ordered if p.time <= impact}
    track = list(approach.values())[-_BEFORE:]
    for point in ordered:
        if point.time > impact:
            track = with_point(track, point, impact)
    return track


def with_point(track: list[TrackPoint], point: TrackPoint, impact: datetime) -> list[TrackPoint]:
    """The track with this point, or the same list if the point tells nothing new."""
    if not _is_news(track, point, impact):
        return track
    kept = track if len(track) < _MAX_POINTS else track[:-1]
    return sorted([*kept, point], key=lambda p: p.time)


def _is_news(track: list[TrackPoint], point: TrackPoint, impact: datetime) -> bool:
    after_s = (point.time - impact).total_seconds()
    if after_s <= 0:  # from a backlog: it counts if it is the closest before the impact
        return not any(point.time <= known.time <= impact for known in track)
    if not track:
        return True
    last = track[-1]
    if point.time <= last.time or after_s > FOLLOW_S:
        return False
    if last.time <= impact:
        return True
    if point.accuracy_m and last.accuracy_m and point.accuracy_m <= last.accuracy_m / 2:
        return after_s <= _ROLLING_S or _metres(last, point) <= 3 * last.accuracy_m
    if after_s > _ROLLING_S:
        return False
    if _standing(point) and not _standing(last):
        return True
    moved = _metres(last, point) > max(_MOVED_M, point.accuracy_m or 0)
    return moved and (point.time - last.time).total_seconds() >= _APART_S


def _standing(point: TrackPoint) -> bool:
    return point.speed_kmh is not None and point.speed_kmh < _STANDING_KMH


def _metres(a: TrackPoint, b: TrackPoint) -> float:
    return distance_m((a.lat, a.lon), (b.lat, b.lon))
