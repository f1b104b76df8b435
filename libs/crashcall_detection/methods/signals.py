"""Sample-by-sample arithmetic whose result does not depend on where the blocks are cut."""

from math import log

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crashcall_schemas.block import Block

Floats = NDArray[np.float64]

G_MS2 = 9.80665
LEVEL_AT_REST = (0.0, 0.0, 1.0, 0.0, 0.0, 0.0)


def motion(block: Block) -> Floats:
    """Acceleration in g and rotation in °/s as six columns, with NaN for what is unknown."""
    parts = [(at, s) for at, s in ((0, block.accel_g), (3, block.gyro_dps)) if s is not None]
    columns = np.full((max((len(samples) for _, samples in parts), default=0), 6), np.nan)
    for at, samples in parts:
        columns[: len(samples), at : at + 3] = samples
    return columns


def sample_time_s(block: Block, index: int | np.integer) -> float:
    return block.time_s + int(index) / block.rate_hz if block.rate_hz else block.time_s


def reading_time_s(block: Block) -> float:
    """A block's slow readings are known for certain only by its last sample."""
    return max(block.time_s, block.end_s - 1 / block.rate_hz) if block.rate_hz else block.time_s


class Smoother:
    """y = αx + (1 − α)·(the previous y), down each column. An unknown x repeats the last one."""

    def __init__(self, start: ArrayLike) -> None:
        self.value: Floats = np.array(start, dtype=np.float64)
        self._last_input = self.value

    def run(self, samples: Floats, alpha: float) -> Floats:
        samples = self._filled(samples)
        keep = max(1 - alpha, 1e-12)
        # The closed form divides by keep ** n, so it runs in stretches too short to overflow.
        stretch = max(1, int(200 / max(-log(keep), 1e-9)))
        smoothed = np.empty_like(samples)
        for start in range(0, len(samples), stretch):
            part = samples[start : start + stretch]
            decay = (keep ** np.arange(1, len(part) + 1))[:, None]
            part = decay * (self.value + alpha * np.cumsum(part / decay, axis=0))
            smoothed[start : start + stretch], self.value = part, part[-1]
        return smoothed

    def _filled(self, samples: Floats) -> Floats:
        if (unknown := np.isnan(samples)).any():
            rows = np.where(unknown, 0, np.arange(1, len(samples) + 1)[:, None])
            newest_known = np.maximum.accumulate(rows, axis=0)
            samples = np.take_along_axis(np.vstack([self._last_input, samples]), newest_known, 0)
        self._last_input = samples[-1]
        return samples


def alpha_for(time_constant_s: float, rate_hz: float) -> float:
    return float(-np.expm1(-1 / (time_constant_s * rate_hz)))
