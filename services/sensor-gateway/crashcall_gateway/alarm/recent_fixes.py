"""The newest fixes, and which of them to believe. No I/O, and no clock."""

from collections import deque
from datetime import timedelta

from crashcall_detection.track.filter import latest
from crashcall_schemas.base import utc
from crashcall_schemas.block import Fix
from crashcall_schemas.events import TrackPoint

_KEPT = 15
_APART_S = 0.5  # a receiver that repeats a wrong fix ten times a second gets no ten votes


class RecentFixes:
    def __init__(self) -> None:
        self._points: deque[TrackPoint] = deque(maxlen=_KEPT)

    def add(self, fix: Fix, time_s: float) -> tuple[Fix, float] | None:
        """The best fix and its time, with any doubt in its accuracy. None for a repeat."""
        if self._points and abs(time_s - self._points[-1].time.timestamp()) < _APART_S:
            return None
        point = TrackPoint(time=utc(time_s), lat=fix.lat, lon=fix.lon, accuracy_m=fix.accuracy_m)
        self._points.append(point)
        best = latest(self._points) or point
        heading_deg = fix.heading_deg if best.time == point.time else None
        accuracy_m = best.doubt_m or best.accuracy_m
        return Fix(best.lat, best.lon, accuracy_m, heading_deg), best.time.timestamp()

    def step(self, step_s: float) -> None:
        step = timedelta(seconds=step_s)
        moved = (point.model_copy(update={"time": point.time + step}) for point in self._points)
        self._points = deque(moved, maxlen=_KEPT)
