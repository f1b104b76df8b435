"""A crash's sensor window as the lines of its plots. Time is in seconds from the impact."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crashcall_schemas.block import Block

_PULSE_S = (-0.2, 0.6)
_SPEED_S = (-30.0, 30.0)
_BUCKETS = 300

Line = list[list[float]]


def plots_of(blocks: Sequence[Block], impact_s: float) -> dict[str, Any]:
    times_s, accel_g = _samples(blocks, impact_s)
    near = (times_s >= _PULSE_S[0]) & (times_s <= _PULSE_S[1])
    return {
        "accel_g": [_line(times_s[near], axis) for axis in accel_g[near].T],
        "speed_kmh": [
            [round(block.end_s - impact_s, 3), round(block.speed_kmh, 1)]
            for block in blocks
            if block.speed_kmh is not None and _SPEED_S[0] <= block.end_s - impact_s <= _SPEED_S[1]
        ],
    }


def _samples(blocks: Sequence[Block], impact_s: float) -> tuple[NDArray[Any], NDArray[Any]]:
    times_s: list[NDArray[Any]] = [np.empty(0)]
    accel_g: list[NDArray[Any]] = [np.empty((0, 3))]
    for block in blocks:
        if block.accel_g is not None and block.rate_hz:
            times_s.append(block.time_s - impact_s + np.arange(len(block.accel_g)) / block.rate_hz)
            accel_g.append(block.accel_g)
    return np.concatenate(times_s), np.concatenate(accel_g)


def _line(times_s: NDArray[Any], values: NDArray[Any]) -> Line:
    """Thinned to each bucket's least and greatest value, so that no peak is lost."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) > 2 * _BUCKETS:
        buckets = np.array_split(known, _BUCKETS)
        known = np.unique([b[[values[b].argmin(), values[b].argmax()]] for b in buckets])
    return [[round(float(times_s[i]), 4), round(float(values[i]), 2)] for i in known]
