"""Delta-V: the velocity that a pulse adds, as an event data recorder takes it (49 CFR 563)."""

import math
from typing import NamedTuple

import numpy as np

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.trace import Floats, Trace, sizes

DELTA_V_S = 0.3
_STEADY_G = 0.3


class Velocity(NamedTuple):
    times_s: Floats  # evenly spaced
    kmh: Floats  # gained since the first of them, as a vector

    def changes(self, within_s: float) -> Floats:
        """For each moment, the largest change that ends then and took no longer than this."""
        moments = np.arange(len(self.kmh))
        steps = round(within_s / (self.times_s[1] - self.times_s[0]))
        changes = self.kmh[:, None] - self.kmh[np.maximum(moments[:, None] - range(steps + 1), 0)]
        largest: Floats = changes[moments, sizes(changes).argmax(axis=1)]
        return largest

    def largest_kmh(self, within_s: float) -> float:
        return float(sizes(self.changes(within_s)).max())

    def until(self, time_s: float) -> "Velocity":
        count = max(2, int(self.times_s.searchsorted(time_s + 1e-6)))
        return Velocity(self.times_s[:count], self.kmh[:count])

    def beyond(self, steady_g: Floats) -> "Velocity":
        steady_kmh = np.outer(self.times_s - self.times_s[0], steady_g) * KMH_PER_G_S
        return Velocity(self.times_s, self.kmh - steady_kmh)


def velocity_through(
    trace: Trace, level_g: Floats, driving_g: Floats, start_s: float, end_s: float
) -> Velocity:
    """From where a pulse leaves the steady driving before it, to where it joins that after it."""
    from_s = _foot_s(trace, level_g, driving_g, start_s)
    until_s = _tail_s(trace, level_g, end_s, max(from_s + DELTA_V_S, end_s + 0.04))
    grid_s = 0.005 if end_s - start_s < 1 else 0.05
    times_s = from_s + grid_s * np.arange(math.ceil((until_s - from_s) / grid_s - 1e-6) + 1)
    part = trace.between(from_s, until_s)
    gained = (level_g[part] * trace.step_s[part, None]).cumsum(axis=0) * KMH_PER_G_S
    edges_s = trace.edges_s[part.start : part.stop + 1]
    axes = [np.interp(times_s, edges_s, np.append(0, axis)) for axis in gained.T]
    return Velocity(times_s, np.stack(axes, axis=1))


def _foot_s(trace: Trace, level_g: Floats, driving_g: Floats, start_s: float) -> float:
    lead = trace.ending_at(start_s, 0.06) if start_s else slice(0, 0)
    steady = np.flatnonzero(sizes(level_g[lead] - driving_g) < _STEADY_G)
    return float(trace.edges_s[lead.start + (steady[-1] + 1 if len(steady) else 0)])


def _tail_s(trace: Trace, level_g: Floats, end_s: float, latest_s: float) -> float:
    tail = trace.between(end_s, latest_s)
    tail_g = trace.smoothed(level_g, 0.02)[tail]
    if not len(tail_g):
        return end_s
    after_g = np.median(tail_g[-max(1, len(tail_g) // 3) :], axis=0)
    unsteady = np.flatnonzero(sizes(tail_g - after_g) > _STEADY_G)
    return float(trace.edges_s[tail.start + unsteady[-1] + 1]) if len(unsteady) else end_s
