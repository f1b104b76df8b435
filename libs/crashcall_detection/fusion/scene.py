"""The trace on an even grid, so that no measurement's cost or meaning depends on the rate."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from crashcall_detection.builds import BUILDS
from crashcall_detection.calibration import LEVEL, Calibration
from crashcall_detection.findings import Profile
from crashcall_detection.fusion.trace import Floats, Mask, Trace, sizes
from crashcall_schemas.block import Block

CELL_S = 0.01
_LEVEL_ENOUGH = np.cos(np.radians(20))
_AT_REST_G = 2.5  # no tracker is known to give more than this for gravity
_OPENING_S = 2.0
_ROUGH_G = 0.35


class Scene:
    def __init__(
        self, blocks: Sequence[Block], profile: Profile, calibration: Calibration, final: bool
    ) -> None:
        self.profile, self.build = profile, BUILDS[profile.vehicle]
        self.calibration = calibration
        self.final = final  # no more data will come
        self.trace = Trace(blocks, calibration.gravity or LEVEL)
        self.gravity = np.array(calibration.gravity or LEVEL)
        self.accel_g = self.on_grid(self.trace.accel_g)
        self.lower_bound = any(b.lower_bound and b.accel_g is not None for b in blocks)
        if self.lower_bound:
            self._take_gravity_from_the_trace()
        elif not calibration.fit.weight_s:
            self._check_first_look()
        self.up = self.gravity / sizes(self.gravity)
        self.size_g = sizes(self.accel_g)
        self._sums = running_sums(self.accel_g)
        self._smoothed: dict[float, Floats] = {}

    def on_grid(self, samples: Floats) -> Floats:
        """Each cell is the mean over its time, so velocity changes are kept."""
        trace = self.trace
        if abs(trace.step_s - CELL_S).max() < 1e-9:
            return samples
        edges_s = CELL_S * np.arange(max(1, int(trace.now_s / CELL_S + 1e-3)) + 1)
        sums = running_sums(samples * trace.step_s[:, None])
        at_edges = np.array([np.interp(edges_s, trace.edges_s, axis) for axis in sums.T]).T
        means: Floats = (at_edges[1:] - at_edges[:-1]) / min(CELL_S, trace.now_s)
        return means

    def _take_gravity_from_the_trace(self) -> None:
        """A tracker may have taken gravity out, or doubled it."""
        known = self.trace.accel_g[self.trace.known]
        calm = known[sizes(known) < _AT_REST_G]
        rest = median(calm) if len(calm) else self.gravity
        if sizes(rest) > 0.5:
            self.gravity = rest / sizes(rest)
        measured = self.on_grid(self.trace.known[:, None].astype(float))
        self.accel_g = self.gravity + measured * (self.accel_g - rest)

    def _check_first_look(self) -> None:
        """On rough ground, a few samples that happen to read 1 g can point anywhere."""
        opening_g = self.accel_g[self.cells(0, _OPENING_S)]
        if len(opening_g) < _OPENING_S / 2 / CELL_S:
            return
        usual_g = median(opening_g)
        confirmed = median(sizes(opening_g[:30] - self.gravity)) < _ROUGH_G
        rough = median(sizes(opening_g - usual_g)) >= _ROUGH_G
        if rough and not confirmed and sizes(usual_g) > 0.5:
            self.gravity = usual_g / sizes(usual_g)

    def must_wait(self, until_s: float) -> bool:
        return not self.final and self.trace.now_s < until_s - 1e-6

    def cells(self, from_s: float, until_s: float) -> slice:
        count = len(self.accel_g)
        first = min(max(0, round(from_s / CELL_S)), count)
        return slice(first, min(max(first, round(until_s / CELL_S)), count))

    def mean(self, from_s: float, until_s: float) -> Floats | None:
        part = self.cells(from_s, until_s)
        count = part.stop - part.start
        return (self._sums[part.stop] - self._sums[part.start]) / count if count else None

    def smoothed(self, window_s: float) -> Floats:
        """Each cell's mean with those just before it. It never looks ahead."""
        if window_s not in self._smoothed:
            self._smoothed[window_s] = trailing_means(self._sums, round(window_s / CELL_S))
        return self._smoothed[window_s]

    @cached_property
    def shake_g(self) -> Floats:
        """How far each cell strays from those on both sides: road noise, but no smooth turn."""
        middles = np.maximum(np.arange(len(self.accel_g)) - 10, 0)
        return sizes(self.accel_g.T.take(middles, axis=1).T - self.smoothed(0.21))

    def shake_between(self, from_s: float, until_s: float) -> float | None:
        """The median, if that time has samples."""
        shake_g = self.shake_g[self.cells(from_s, until_s)]
        if len(shake_g) < 20 or not self.trace.is_sampled(from_s, until_s):
            return None
        return float(median(shake_g))

    @cached_property
    def forward(self) -> Floats | None:
        """From the settings, else as learned, else x if a fixed unit is level as it should be."""
        if axis := self.profile.forward:
            forward = np.eye(3)["xyz".index(axis[1])] * (1 if axis[0] == "+" else -1)
        elif self.calibration.forward:
            forward = np.array(self.calibration.forward)
        elif self.up[2] > _LEVEL_ENOUGH and self.profile.unit == "fixed":
            forward = np.eye(3)[0]
        else:
            return None
        forward = level_part(forward, self.up)
        return forward / sizes(forward) if sizes(forward) > 0.3 else None


def running_sums(rows: Floats) -> Floats:
    """Starts with a row of zeros, so that any stretch's sum is the difference of two rows."""
    sums = np.zeros((len(rows) + 1, rows.shape[1]), order="F")
    rows.cumsum(axis=0, out=sums[1:])
    return sums


def trailing_means(sums: Floats, count: int) -> Floats:
    means = sums[1:].copy(order="F")
    means[count:] -= sums[1:-count]
    means[count:] *= 1 / count
    means[:count] /= np.arange(1.0, min(count, len(means)) + 1)[:, None]
    return means


def median(rows: Floats) -> Floats:
    rows = rows.copy(order="F")  # np.median takes ten times as long
    rows.partition(len(rows) // 2, axis=0)
    middle: Floats = rows[len(rows) // 2]
    return middle


def level_part(vectors: Floats, up: Floats) -> Floats:
    level: Floats = vectors - np.multiply.outer(up, vectors.dot(up)).T
    return level


def stretches(mask: Mask, joined_s: float = 0.0) -> list[tuple[float, float]]:
    """When the mask holds, overlooking pauses of up to `joined_s`."""
    where = mask.nonzero()[0]
    if not len(where):
        return []
    parted = where[1:] - where[:-1] > round(joined_s / CELL_S) + 1
    firsts = [where.item(0), *where[1:][parted].tolist()]
    lasts = [*where[:-1][parted].tolist(), where.item(-1)]
    return [(a * CELL_S, (b + 1) * CELL_S) for a, b in zip(firsts, lasts, strict=True)]


def foremost(spans: list[tuple[float, float]], count: int) -> list[tuple[float, float]]:
    """The newest, which may still grow, and the longest of the others, so that work has a bound."""
    others = sorted(spans[:-1], key=lambda span: span[1] - span[0])
    return sorted(others[1 - count :]) + spans[-1:]
