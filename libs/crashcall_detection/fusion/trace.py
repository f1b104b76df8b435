"""A run of blocks laid end to end on one timeline.

A gap in the log and a clock that jumps look alike, so both are closed up and noted as a break.
Nothing is integrated over time that was not measured, and no rule reads the unit's clock.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.calibration import Vector
from crashcall_detection.stream.split import LastPiece
from crashcall_schemas.block import Block

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

DOWN_G = 0.55  # along the learned vertical: tilted past 57 degrees, or falling
_BREAK_S = 0.25
_MAX_STEP_S = 2.5  # between blocks without samples
_BRIDGED_S = 0.03  # unknown samples are interpolated over this long


class Reading(NamedTuple):
    """A block's slow readings, which were taken at some point from `from_s` to `until_s`."""

    from_s: float
    until_s: float
    block: Block


class Trace:
    def __init__(self, blocks: Sequence[Block], gravity: Vector) -> None:
        self.readings: list[Reading] = []
        self.breaks_s: list[float] = []
        self.holes_s: list[float] = []  # the breaks where a frame is missing, and may yet come
        self._clock_offsets_s: list[float] = []
        rows, steps_s = self._lay_out(blocks)
        self.step_s: Floats = np.repeat(steps_s, [len(part) for part in rows])
        self.edges_s: Floats = np.concatenate([[0.0], self.step_s.cumsum()])
        self.time_s, self.now_s = self.edges_s[:-1], float(self.edges_s[-1])
        self.accel_g: Floats = np.concatenate(rows, dtype=np.float64)
        self.known: Mask = np.isfinite(self.accel_g).sum(axis=1) > 0
        if not np.isfinite(self.accel_g).all():
            self._fill_unknowns(gravity)

    def _lay_out(self, blocks: Sequence[Block]) -> tuple[list[NDArray[np.float32]], list[float]]:
        rows, steps_s = [], []
        now_s, clock_s, seq = 0.0, blocks[0].time_s, blocks[0].seq
        for block, resumes_s in zip(blocks, _next_sample_times(blocks), strict=True):
            late_s = block.time_s - clock_s
            sampled = block.accel_g is not None
            missing = block.seq > seq + 1 and late_s > 1e-3
            if missing or abs(late_s) > (_BREAK_S if sampled else _MAX_STEP_S):
                self.breaks_s.append(now_s)
                self.holes_s += [now_s] if missing else []
            if block.accel_g is not None and block.rate_hz:
                rows.append(block.accel_g)
                steps_s.append(1 / block.rate_hz)
                from_s, now_s = now_s, now_s + len(block.accel_g) / block.rate_hz
                clock_s = block.end_s
            else:
                step_s = min(late_s, resumes_s - clock_s) if abs(late_s) <= _MAX_STEP_S else 1.0
                if step_s > 1e-3 or not rows:
                    rows.append(np.full((10, 3), np.nan, np.float32))
                    steps_s.append(max(step_s, 1e-3) / 10)
                    now_s, clock_s = now_s + 10 * steps_s[-1], block.time_s
                from_s = now_s
            self._clock_offsets_s.append(block.time_s - from_s)
            self.readings.append(Reading(from_s, now_s, block))
            seq = block.seq
        return rows, steps_s

    def _fill_unknowns(self, gravity: Vector) -> None:
        """Bridges short holes. Longer ones take the resting level, so that they add nothing."""
        calm = np.abs(np.linalg.norm(self.accel_g, axis=1) - 1) < 0.3
        for values, at_rest in zip(self.accel_g.T, gravity, strict=True):
            known = np.isfinite(values)
            long = ~known
            if known.any():
                times_s = self.time_s[known]
                values[:] = np.interp(self.time_s, times_s, values[known])
                place = np.searchsorted(times_s, self.time_s)
                hole_s = np.diff(times_s, prepend=-np.inf, append=np.inf)[place] - self.step_s
                long &= hole_s > _BRIDGED_S + 1e-6
            if calm.any():
                at_rest = np.interp(self.time_s[long], self.time_s[calm], values[calm])
            values[long] = at_rest

    def unit_time_s(self, time_s: float) -> float:
        for reading, offset_s in zip(self.readings, self._clock_offsets_s, strict=True):
            if reading.until_s > time_s + 1e-6 or reading.from_s >= time_s - 1e-6:
                return time_s + offset_s
        return time_s + self._clock_offsets_s[-1]

    def between(self, from_s: float, until_s: float) -> slice:
        first, last = self.time_s.searchsorted([from_s - 1e-6, until_s - 1e-6])
        return slice(int(first), int(last))

    def around(self, from_s: float, until_s: float) -> "Trace":
        """A view of this time and half a second either side, so that work on it stays small."""
        part, view = self.between(from_s - 0.5, until_s + 0.5), copy(self)
        view.time_s, view.step_s = self.time_s[part], self.step_s[part]
        view.accel_g, view.known = self.accel_g[part], self.known[part]
        view.edges_s = self.edges_s[part.start : part.stop + 1]
        return view

    def ending_at(self, until_s: float, length_s: float) -> slice:
        """Like `between`, but never empty, however far apart the samples are."""
        part = self.between(until_s - length_s, until_s)
        return slice(min(part.start, max(0, part.stop - 1)), max(1, part.stop))

    def smoothed(self, values: Floats, window_s: float) -> Floats:
        """Each sample's mean with those just before it. It never looks ahead."""
        weights = self.step_s if values.ndim == 1 else self.step_s[:, None]
        sums = np.concatenate([np.zeros_like(values[:1]), (values * weights).cumsum(axis=0)])
        first = self.edges_s[1:].searchsorted(self.edges_s[1:] - window_s + 1e-6)
        spans_s = self.edges_s[1:] - self.edges_s[first]
        means: Floats = (sums[1:] - sums[first]) / spans_s.reshape(weights.shape)
        return means

    def stretches(self, mask: Mask, joined_s: float = 0.0) -> list[tuple[float, float]]:
        """When the mask holds, overlooking pauses of up to `joined_s`."""
        where = np.flatnonzero(mask)
        if not len(where):
            return []
        starts_s, ends_s = self.edges_s[where], self.edges_s[where + 1]
        parted = np.flatnonzero(starts_s[1:] - ends_s[:-1] > joined_s + 1e-6)
        firsts, lasts = starts_s[[0, *(parted + 1)]], ends_s[[*parted, -1]]
        return list(zip(firsts.tolist(), lasts.tolist(), strict=True))

    def unbroken(self, from_s: float, until_s: float) -> bool:
        """Whether the samples of this time are all there, or nearly."""
        known = self.known[self.between(from_s, until_s)]
        broken = any(from_s <= break_s <= until_s for break_s in self.breaks_s)
        return not broken and 2 * known.sum() > len(known)


def taken_from_s(reading: Reading) -> float:
    """The earliest that a flag can have been raised, which for a long block is its very start."""
    block = reading.block
    earlier_s = block.time_s - block.whole_from_s if isinstance(block, LastPiece) else 0.0
    return reading.from_s - earlier_s


def sizes(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths


def _next_sample_times(blocks: Sequence[Block]) -> list[float]:
    times_s, next_s = [], np.inf
    for block in reversed(blocks):
        times_s.append(next_s)
        next_s = next_s if block.accel_g is None else block.time_s
    return times_s[::-1]
