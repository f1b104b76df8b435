"""A run of blocks laid end to end on one timeline.

A gap in the log and a clock that jumps look alike, so both are closed up and noted as a break.
Nothing is integrated over time that was not measured, and no rule reads the unit's clock.
"""

from bisect import bisect, bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.calibration import Vector
from crashcall_detection.stream.split import LastPiece
from crashcall_schemas.block import Block, Samples

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

_BREAK_S = 0.25
_MAX_STEP_S = 2.5  # between blocks without samples
_BRIDGED_S = 0.03  # unknown samples are interpolated over this long
_ONES = np.ones(3)


class Reading(NamedTuple):
    """A block's slow readings, which were taken at some point from `from_s` to `until_s`."""

    from_s: float
    until_s: float
    block: Block


class Speed(NamedTuple):
    from_s: float
    until_s: float
    kmh: float


class Trace:
    def __init__(self, blocks: Sequence[Block], gravity: Vector) -> None:
        self.readings: list[Reading] = []
        self.breaks_s: list[float] = []
        self.holes_s: list[float] = []  # the breaks where a frame is missing, and may yet come
        self._clock_offsets_s: list[float] = []
        self._gyros: list[tuple[int, Samples]] = []  # each with the number of its first sample
        rows, steps_s = self._lay_out(blocks)
        self.speeds = [
            Speed(from_s, until_s, block.speed_kmh)
            for from_s, until_s, block in self.readings
            if block.speed_kmh is not None
        ]
        self.step_s: Floats = np.array(steps_s).repeat([len(part) for part in rows])
        self.edges_s: Floats = np.concatenate([[0.0], self.step_s.cumsum()])
        self.time_s, self.now_s = self.edges_s[:-1], float(self.edges_s[-1])
        # Stored axis by axis, which makes most arithmetic on it several times as quick.
        self.accel_g: Floats = np.concatenate(rows).astype(np.float64, order="F")
        self.known: Mask = np.ones(len(self.accel_g), bool)
        self._all_known = bool(np.isfinite(self.accel_g).all())
        if not self._all_known:
            self.known = np.isfinite(self.accel_g).sum(axis=1) > 0
            self._fill_unknowns(gravity)

    def _lay_out(self, blocks: Sequence[Block]) -> tuple[list[Samples], list[float]]:
        rows, steps_s, count = [], [], 0
        now_s, clock_s, seq = 0.0, blocks[0].time_s, blocks[0].seq
        for block, resumes_s in zip(blocks, _next_sample_times(blocks), strict=True):
            late_s = block.time_s - clock_s
            sampled = block.accel_g is not None
            missing = block.seq > seq + 1 and late_s > 1e-3
            if missing or abs(late_s) > (_BREAK_S if sampled else _MAX_STEP_S):
                self.breaks_s.append(now_s)
                self.holes_s += [now_s] if missing else []
            if block.accel_g is not None and block.rate_hz:
                if block.gyro_dps is not None and len(block.gyro_dps) == len(block.accel_g):
                    self._gyros.append((count, block.gyro_dps))
                rows.append(block.accel_g)
                count += len(block.accel_g)
                steps_s.append(1 / block.rate_hz)
                from_s, now_s = now_s, now_s + len(block.accel_g) / block.rate_hz
                clock_s = block.end_s
            else:
                step_s = min(late_s, resumes_s - clock_s) if abs(late_s) <= _MAX_STEP_S else 1.0
                if step_s > 1e-3 or not rows:
                    rows.append(np.full((10, 3), np.nan, np.float32))
                    count += 10
                    steps_s.append(max(step_s, 1e-3) / 10)
                    now_s, clock_s = now_s + 10 * steps_s[-1], block.time_s
                from_s = now_s
            self._clock_offsets_s.append(block.time_s - from_s)
            self.readings.append(Reading(from_s, now_s, block))
            seq = block.seq
        return rows, steps_s

    def _fill_unknowns(self, gravity: Vector) -> None:
        """Bridges short holes. Longer ones take the resting level, so that they add nothing."""
        calm = np.abs(sizes(self.accel_g) - 1) < 0.3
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

    def gyro_dps(self) -> Floats | None:
        """None unless most samples have it. A gyro that reads exactly zero is dead."""
        if 2 * sum(len(rows) for _, rows in self._gyros) <= np.count_nonzero(self.known):
            return None
        gyro_dps = np.zeros_like(self.accel_g)
        for first, rows in self._gyros:
            gyro_dps[first : first + len(rows)] = rows
        gyro_dps[~np.isfinite(gyro_dps)] = 0
        return gyro_dps if gyro_dps.any() else None

    def unit_time_s(self, time_s: float) -> float:
        place = bisect(
            self.readings,
            False,
            key=lambda reading: reading.until_s > time_s + 1e-6 or reading.from_s >= time_s - 1e-6,
        )
        return time_s + self._clock_offsets_s[min(place, len(self.readings) - 1)]

    def between(self, from_s: float, until_s: float) -> slice:
        """The samples that overlap this time, and at least one."""
        first = min(int(self.edges_s[1:].searchsorted(from_s + 1e-6)), len(self.time_s) - 1)
        return slice(first, max(first + 1, int(self.time_s.searchsorted(until_s - 1e-6))))

    def unbroken(self, from_s: float, until_s: float) -> bool:
        """Whether the samples of this time are all there, or nearly."""
        return not self.broken(from_s, until_s) and self.is_sampled(from_s, until_s)

    def is_sampled(self, from_s: float, until_s: float) -> bool:
        return self._all_known or is_mostly(self.known[self.between(from_s, until_s)])

    def broken(self, from_s: float, until_s: float) -> bool:
        return bisect(self.breaks_s, until_s) > bisect_left(self.breaks_s, from_s)


def taken_from_s(reading: Reading) -> float:
    """The earliest that a flag can have been raised, which for a long block is its very start."""
    block = reading.block
    earlier_s = block.time_s - block.whole_from_s if isinstance(block, LastPiece) else 0.0
    return reading.from_s - earlier_s


def sizes(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.square(vectors) @ _ONES)
    return lengths


def is_mostly(mask: Mask) -> bool:
    return 2 * int(np.count_nonzero(mask)) > len(mask)


def _next_sample_times(blocks: Sequence[Block]) -> list[float]:
    times_s, next_s = [], np.inf
    for block in reversed(blocks):
        times_s.append(next_s)
        next_s = next_s if block.accel_g is None else block.time_s
    return times_s[::-1]
