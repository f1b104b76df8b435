"""What the vehicle did around a moment: the best witness of whether a jolt was a crash."""

from enum import Enum, auto
from typing import NamedTuple

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.scene import Scene

STANDING_KMH = 5.0
COLLAPSE_KMH = 42.0  # lost within a second: 1.2 g, more than brakes can do
_LAG_S = 2.0  # of a satellite receiver's speed
_LONGEST_WAIT_S = 20.0
_SETTLE_S = 10.0
_SILENT_S = 4.0
_STILL_G = 0.012


class Fate(Enum):
    WAITING = auto()
    STOPPED = auto()
    DROVE_ON = auto()
    STOOD = auto()  # it was not moving in the first place
    UNKNOWN = auto()


class Outcome(NamedTuple):
    fate: Fate
    at_s: float

    def not_before(self, time_s: float) -> "Outcome":
        return Outcome(self.fate, max(self.at_s, time_s))


class Speed(NamedTuple):
    from_s: float
    until_s: float
    kmh: float


def speeds(scene: Scene) -> list[Speed]:
    return [
        Speed(from_s, until_s, block.speed_kmh)
        for from_s, until_s, block in scene.trace.readings
        if block.speed_kmh is not None
    ]


def speeds_before(scene: Scene, time_s: float) -> list[float]:
    return [s.kmh for s in speeds(scene) if time_s - 3.5 < s.until_s <= time_s + 1e-6]


def speed_before(scene: Scene, time_s: float) -> float | None:
    earlier = speeds_before(scene, time_s)
    return earlier[-1] if earlier else None


def by_speed(scene: Scene, time_s: float, slowing_g: float) -> Outcome:
    """Whether the vehicle came to a stop from this moment, losing speed at least this fast."""
    earlier = speeds_before(scene, time_s)
    if not earlier:
        return Outcome(Fate.UNKNOWN, time_s)
    if max(earlier) < STANDING_KMH:
        return Outcome(Fate.STOOD, time_s)
    last = Speed(time_s, time_s, earlier[-1])
    for speed in speeds(scene):
        if speed.until_s <= time_s + 1e-6:
            continue
        # Across a gap in the log, a stop may have taken any time at all.
        if last.kmh - speed.kmh > 25 and _broken(scene, last.from_s, speed.from_s):
            break
        if speed.kmh < STANDING_KMH:
            return Outcome(Fate.STOPPED, speed.until_s)
        slowed_kmh = slowing_g * KMH_PER_G_S * (speed.from_s - time_s - _LAG_S)
        if slowed_kmh > 0 and speed.kmh > earlier[-1] - slowed_kmh:
            return Outcome(Fate.DROVE_ON, speed.until_s)
        last = speed
    return _wait(scene, min(last.until_s + _SILENT_S, time_s + _LONGEST_WAIT_S))


def by_shaking(scene: Scene, time_s: float) -> Outcome:
    """The same without speed: a vehicle that stops no longer shakes."""
    before_g = scene.shake_between(time_s - 2.5, time_s - 0.2)
    still_g = max(_STILL_G, (before_g or 0) / 2)
    for half_seconds in range(3, int(2 * _SETTLE_S) + 1):
        until_s = time_s + half_seconds / 2
        if until_s > scene.trace.now_s + 1e-6:
            return _wait(scene, until_s)
        shake_g = scene.shake_between(until_s - 1, until_s)
        if shake_g is not None and shake_g < still_g:
            return Outcome(Fate.STOPPED if was_shaking(scene, time_s) else Fate.STOOD, until_s)
    return Outcome(Fate.DROVE_ON, time_s + _SETTLE_S)


def by_any_means(scene: Scene, time_s: float, slowing_g: float) -> Outcome:
    if speeds_before(scene, time_s):
        return by_speed(scene, time_s, slowing_g)
    return by_shaking(scene, time_s)


def was_shaking(scene: Scene, time_s: float) -> bool:
    """True also if there is no telling."""
    shake_g = scene.shake_between(time_s - 2.5, time_s - 0.2)
    return shake_g is None or shake_g > _STILL_G


def collapses(scene: Scene) -> list[tuple[Speed, Speed]]:
    """Pairs of readings between which more speed went than brakes can take."""
    readings = speeds(scene)
    found, first = [], 0
    for index, late in enumerate(readings):
        while first + 1 < index and readings[first + 1].until_s <= late.until_s - 0.95:
            first += 1
        early = readings[first]
        if early.kmh - late.kmh >= COLLAPSE_KMH * max(1, late.until_s - early.until_s):
            found += [] if _broken(scene, early.until_s, late.from_s) else [(early, late)]
    return found


def by_collapse(scene: Scene, time_s: float) -> Outcome:
    """STOPPED if the speed collapsed at this moment."""
    for _, late in collapses(scene):
        if time_s < late.until_s and late.from_s <= time_s + _LAG_S:
            return Outcome(Fate.STOPPED, late.until_s)
    return _wait(scene, time_s + _LAG_S + 1 if speeds(scene) else time_s)


def _broken(scene: Scene, from_s: float, until_s: float) -> bool:
    return any(from_s - 1e-6 <= at_s <= until_s + 1e-6 for at_s in scene.trace.breaks_s)


def _wait(scene: Scene, until_s: float) -> Outcome:
    fate = Fate.WAITING if scene.must_wait(until_s) else Fate.UNKNOWN
    return Outcome(fate, min(until_s, scene.trace.now_s))
