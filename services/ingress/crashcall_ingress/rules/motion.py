"""A phone's readings, which come at uneven times, as evenly spaced samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crashcall_schemas import limits
from crashcall_schemas.block import Block, Samples

Floats = NDArray[np.float64]

M_S2_PER_G = 9.80665
_JOLT_G, _FALLING_G = 1.5, 0.4
_MAX_RATE_HZ = 1000.0
_GAP_S = 0.15  # nothing is made up across a longer one, unless the sensor is as slow as that


class Series(NamedTuple):
    times_s: Floats  # rising
    values: Floats  # x, y and z

    @classmethod
    def of(cls, rows: list[tuple[float, float, float, float]]) -> "Series":
        """From (time, x, y, z) in any order."""
        table = np.array(rows, np.float64).reshape(-1, 4)
        times_s, first = np.unique(table[:, 0], return_index=True)
        return cls(times_s, np.clip(table[first, 1:], -1e9, 1e9))

    def scaled(self, factor: float) -> "Series":
        return Series(self.times_s, self.values * factor)

    def at(self, times_s: Floats) -> Floats:
        return np.column_stack([np.interp(times_s, self.times_s, axis) for axis in self.values.T])


def add_samples(block: Block, accel_g: Series, gyro_dps: Series) -> None:
    """Moves the block to its first sample, and has it stored if it holds a jolt."""
    if len(accel_g.times_s) < 2:
        return
    steps_s, span_s = np.diff(accel_g.times_s), float(np.ptp(accel_g.times_s))
    step_s = max(float(np.median(steps_s)), 1 / _MAX_RATE_HZ, span_s / (limits.MAX_SAMPLES - 1))
    count = round(span_s / step_s) + 1
    if count < 2 or span_s + step_s >= limits.MAX_FRAME_S or step_s > 1:
        return
    times_s = np.linspace(accel_g.times_s[0], accel_g.times_s[-1], count)
    samples = accel_g.at(times_s)
    for gap in np.flatnonzero(steps_s > max(_GAP_S, 3 * step_s)):
        first, last = times_s.searchsorted(accel_g.times_s[gap : gap + 2])
        samples[first + 1 : last] = np.nan
    block.time_s, block.rate_hz = float(times_s[0]), (count - 1) / span_s
    block.accel_g = _possible(samples, limits.MAX_ACCEL_G)
    if len(gyro_dps.times_s):
        block.gyro_dps = _possible(gyro_dps.at(times_s), limits.MAX_GYRO_DPS)
    sizes_g = np.linalg.norm(accel_g.values, axis=1)
    block.ack |= bool(sizes_g.max() > _JOLT_G or sizes_g.min() < _FALLING_G)


def _possible(samples: Floats, limit: float) -> Samples:
    return np.where(np.abs(samples) <= limit, samples, np.nan).astype(np.float32)
