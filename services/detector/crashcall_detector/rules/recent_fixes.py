"""A vehicle's last few fixes. Adding one does no geometry: they are judged only when asked for."""

from collections import deque
from typing import NamedTuple, Protocol

from crashcall_detection.track.filter import latest
from crashcall_detector.rules.tracks import point_of
from crashcall_schemas.block import Fix
from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import TrackPoint

KEPT = 16
_KEPT_SUSPECT = 80  # a verdict may come a minute after its impact
EVERY_S = 0.9  # closer fixes share their errors, and would outvote the rest
SHARP_M = 50.0
AGREEING, _AGREE_M = 4, 150.0
_FROZEN_M = 50.0  # a receiver is frozen if it repeats one position while the vehicle drives so far
_PROVEN_MOVES = 5  # until it has given this many positions, the speed is as likely to be at fault,
_UNPROVEN_M = 1000.0  # and it takes this far
_SPEED_HOLDS_S = 5.0
_CREEPING_KMH = 10.0  # a parked receiver may state as much


class Clock(Protocol):
    @property
    def offset_s(self) -> float:
        """What to add to its times to get ours. It may be learned after a fix was taken."""


class _Reading(NamedTuple):
    unit_s: float
    fix: Fix
    speed_kmh: float | None
    clock: Clock

    @property
    def time_s(self) -> float:
        return self.unit_s + self.clock.offset_s

    def point(self) -> TrackPoint:
        return point_of((self.unit_s, self.fix, self.speed_kmh), self.clock.offset_s)


class RecentFixes:
    __slots__ = ("_driven_m", "_late", "_live", "_moves", "_newest", "_sharp", "_since", "old")

    def __init__(self) -> None:
        self.old: TrackPoint | None = None  # from before this process followed the vehicle
        self._live: list[_Reading] = []
        self._late: deque[_Reading] | None = None  # apart, so a backlog displaces no live fix
        self._newest: _Reading | None = None
        self._sharp: _Reading | None = None  # outlasts a run of cell-tower fixes
        self._since: _Reading | None = None  # the first at the present position
        self._driven_m = 0.0  # since then
        self._moves = 0

    def add(
        self, unit_s: float, fix: Fix, speed_kmh: float | None, clock: Clock, suspect: bool = False
    ) -> None:
        # This runs for every frame, so it does without _Reading's constructor and `time_s`.
        reading, newest = tuple.__new__(_Reading, (unit_s, fix, speed_kmh, clock)), self._newest
        if newest and unit_s + clock.offset_s <= newest.unit_s + newest.clock.offset_s:
            self._late = self._late or deque(maxlen=KEPT)
            self._late.append(reading)
            return
        self._newest = reading
        if self._is_frozen(reading, newest):
            return
        live = self._live
        if len(live) > 1:
            (early_s, _, _, early), (late_s, _, _, late) = live[-2], live[-1]
            if (late_s + late.offset_s) - (early_s + early.offset_s) < EVERY_S:
                live.pop()
        live.append(reading)
        del live[: -(_KEPT_SUSPECT if suspect else KEPT)]
        if (fix.accuracy_m or 0) <= SHARP_M:
            self._sharp = reading

    def goes_on_with(self, unit_s: float, clock: Clock) -> bool:
        """Whether a fix of this time would be the newest, whatever is learned of its clock."""
        newest = self._newest
        return newest is None or (newest.clock is clock and newest.unit_s < unit_s)

    def make_way(self) -> None:
        """For KEPT good fixes that are still to be added, after which no earlier one counts."""
        self._live, self._sharp, self._since = [], None, None

    def points(self) -> list[TrackPoint]:
        """On our clock, oldest first, each once, and not yet filtered."""
        readings = [*(self._late or ()), *filter(None, [self._sharp]), *self._live]
        points = [reading.point() for reading in readings]
        if self.old and len(self._live) < KEPT:
            points.insert(0, self.old)
        return sorted({point.time: point for point in points}.values(), key=lambda p: p.time)

    def best(self) -> TrackPoint | None:
        """Where the vehicle was last known to be."""
        last = self._live[-AGREEING:]
        if agree([reading.fix for reading in last]) and last[-1] is self._sharp:
            return last[-1].point()  # the usual case, and far quicker
        return latest(self.points())

    def _is_frozen(self, reading: _Reading, previous: _Reading | None) -> bool:
        """Leaves only the first of a frozen run, so that the position shows its true age."""
        since, fix = self._since, reading.fix
        if not (since and previous) or fix.lat != since.fix.lat or fix.lon != since.fix.lon:
            self._since, self._driven_m = reading, 0.0
            self._moves += 1
            return False
        speed_kmh = ((reading.speed_kmh or 0) + (previous.speed_kmh or 0)) / 2
        if speed_kmh > _CREEPING_KMH:
            self._driven_m += (
                speed_kmh / 3.6 * min(reading.time_s - previous.time_s, _SPEED_HOLDS_S)
            )
        if self._driven_m < (_FROZEN_M if self._moves >= _PROVEN_MOVES else _UNPROVEN_M):
            return False
        self._live = [*(kept for kept in self._live if kept.time_s < since.time_s), since]
        if self._sharp and self._sharp.time_s > since.time_s:
            self._sharp = since
        return True


def agree(last: list[Fix]) -> bool:
    """Whether the last few fixes bear out the newest."""
    return len(last) == AGREEING and all(
        distance_m(fix[:2], last[-1][:2]) <= _AGREE_M for fix in last[:-1]
    )
