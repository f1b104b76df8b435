"""Whether a track ends at rest, and whether help should follow a vehicle that moves on."""

from collections.abc import Sequence
from itertools import pairwise

from crashcall_detection.track.filter import accuracy_m, apart_m, apart_s
from crashcall_schemas.events import CrashEvent, TrackPoint

ROLLING_S = 60.0  # after this, a moving wreck is being driven or towed, not coming to rest
_AT_REST_KMH = 5.0
_SETTLED_S = 4.0  # over this long, a receiver's wander can be told from driving


def is_sos(crash: CrashEvent) -> bool:
    return crash.trigger == "sos" or crash.sos_at is not None


def goes_with_vehicle(crash: CrashEvent) -> bool:
    """Whether those who need help are aboard. A truck's or a bus's casualty is often outside."""
    heavy = crash.vehicle_class in ("truck", "bus")
    return is_sos(crash) or (crash.trigger != "test" and crash.severity != "minor" and not heavy)


def ends_at_rest(track: Sequence[TrackPoint], crash: CrashEvent) -> bool:
    last = track[-1]
    if _reads_still(last):
        return not _carried(track[-3:])
    if len(track) == 1:
        return last.speed_kmh is None
    # The fixes decide for a wreck, whose speed may be stuck at its last reading.
    return not (is_sos(crash) and _reads_driving(track)) and _stayed(track)


def _reads_still(fix: TrackPoint) -> bool:
    return fix.speed_kmh is not None and fix.speed_kmh <= _AT_REST_KMH


def _reads_driving(track: Sequence[TrackPoint]) -> bool:
    """A button's own fix has no speed, so that of the frame before it counts."""
    fresh = (fix for fix in track[-2:] if apart_s(fix, track[-1]) < _SETTLED_S)
    return any((fix.speed_kmh or 0) > _AT_REST_KMH for fix in fresh)


def _crept_m(one: TrackPoint, other: TrackPoint) -> float:
    return apart_s(one, other) * _AT_REST_KMH / 3.6


def _carried(fixes: Sequence[TrackPoint]) -> bool:
    """On a ferry or a tow truck the wheels stand still, and the fixes move on."""
    if len(fixes) < 3 or not all(map(_reads_still, fixes)):
        return False
    steady = all(apart_m(*step) > 2 * _crept_m(*step) for step in pairwise(fixes))
    return steady and apart_m(fixes[0], fixes[-1]) > 2 * max(map(accuracy_m, fixes))


def _stayed(track: Sequence[TrackPoint]) -> bool:
    last, previous = track[-1], track[-2]
    settling_m = abs(accuracy_m(previous) - accuracy_m(last))  # a receiver that settles also moves
    if apart_m(previous, last) <= _crept_m(previous, last) + settling_m:
        return True
    earlier = next((fix for fix in reversed(track) if apart_s(fix, last) >= _SETTLED_S), None)
    return bool(earlier and apart_m(earlier, last) <= _crept_m(earlier, last) + accuracy_m(last))
