"""Whether a sensor ran out of range. Frames do not state the range, so the samples must show it."""

import math
from typing import NamedTuple

import numpy as np

from crashcall_detection.fusion.trace import Floats

_FULL_SCALES_G = (2, 4, 8, 16, 24, 32, 32.767, 64, 100, 200, 400)
_MOST_RESTORED = 1.6


class Top(NamedTuple):
    """The top of a pulse."""

    limit_g: float  # the largest reading of any axis
    flat_axes: int  # how many axes stay at it
    flat_s: float
    flat_share: float  # of the pulse's time

    @property
    def at_full_scale(self) -> bool:
        return self.flat_axes > 0 and _off_scale(self.limit_g) < 0.03

    @property
    def restored(self) -> float:
        """How much more a half sine holds than one with this much of its top cut off."""
        flat = self.flat_share * math.pi / 2
        return 1 / max(1 - math.sin(flat) + flat * math.cos(flat), 1 / _MOST_RESTORED)


def top_of(accel_g: Floats, step_s: float) -> Top:
    sizes_g = np.abs(accel_g)
    limit_g = float(sizes_g.max())
    flat_axes = sum(_is_flat(axis, step_s) for axis in sizes_g.T if axis.max() > 0.9 * limit_g)
    largest_g = sizes_g.max(axis=1)
    flat, pulse = (int(np.count_nonzero(largest_g >= part * limit_g)) for part in (0.99, 0.25))
    return Top(limit_g, flat_axes, flat * step_s, flat / pulse)


def _is_flat(sizes_g: Floats, step_s: float) -> bool:
    """The nearer a value is to a common full scale, the fewer repeats it takes."""
    extreme_g = float(sizes_g.max())
    repeats = int((sizes_g >= extreme_g - 2e-4).sum())
    return extreme_g > 1.5 and (
        (repeats >= 3 and repeats * step_s >= 0.01)
        or (repeats >= 2 and _off_scale(extreme_g) < 0.005)
        or abs(extreme_g - 16) < 0.008
    )


def _off_scale(value_g: float) -> float:
    return min(abs(value_g / scale_g - 1) for scale_g in _FULL_SCALES_G)
