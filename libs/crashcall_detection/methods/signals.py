"""Sample-by-sample arithmetic whose result does not depend on where the blocks are cut."""

from math import log

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_schemas.block import Block
from crashcall_schemas.limits import MAX_FRAME_S

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

G_MS2 = 9.80665
LEVEL_AT_REST = (0.0, 0.0, 1.0, 0.0, 0.0, 0.0)


def motion(block: Block) -> Floats:
    """Acceleration in g and rotation in °/s as six columns, with NaN for what is unknown."""
    parts = [] if block.accel_g is None else [(0, block.accel_g)]
    if block.gyro_dps is not None:  # a frame's limit on time holds only for its accelerometer
        span_s = max(MAX_FRAME_S, block.end_s - block.time_s)
        parts.append((3, block.gyro_dps[: round(span_s * (block.rate_hz or 1))]))
    columns = np.full(
        (max((len(samples) for _, samples in parts), default=0), 6), np.nan, order="F"
    )
    for at, samples in parts:
        columns[: len(samples), at : at + 3] = samples
    return columns


def telling(fired: Mask, rate_hz: float | None, strength: Floats | None = None) -> list[int]:
    """Of the samples at which a rule fired, the first, strongest and last of every few seconds.

    The others add nothing to a crash, and a loud frame would have thousands of them.
    """
    size, kept = max(1, int(SAME_CRASH_S * (rate_hz or 0))), set()
    for start in range(0, len(fired), size):
        if len(indexes := start + fired[start : start + size].nonzero()[0]):
            strongest = 0 if strength is None else strength[indexes].argmax()
            kept |= {indexes.item(0), indexes.item(strongest), indexes.item(-1)}
    return sorted(kept)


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
