"""The shape of a pulse in the unit's own samples, which tells a structure from a fault."""

from typing import NamedTuple

import numpy as np

from crashcall_detection.fusion.clipping import Top, top_of
from crashcall_detection.fusion.scene import CELL_S, Scene, median, stretches
from crashcall_detection.fusion.trace import Floats, sizes

BROAD_S = 0.05  # the least width of a pulse that stops a whole vehicle
COARSE_S = 0.021  # samples this far apart miss the shape of a pulse
_LOUD_G = 1.25
_DRIVING_G = 1.6
_PRESSED_G, _PRESSED_S = 3.0, 0.075
_SURELY_PRESSED_S = 0.095  # a vehicle's pulse is over before slower samples could give three
_STUCK_S = 0.4


class Shape(NamedTuple):
    peak_g: float
    samples: int  # the loud ones
    loud_s: float
    square: bool  # it jumps to one value and back, as no structure does
    top: Top
    coarse: bool

    @property
    def clipped(self) -> bool:
        return self.top.at_full_scale or (self.top.flat_axes > 0 and not self.square)

    @property
    def railed(self) -> bool:
        """It jumps to the end of the range, as a fault does, and as a crash can if that is low."""
        return self.square and self.top.at_full_scale

    @property
    def stuck(self) -> bool:
        return self.railed and self.loud_s > _STUCK_S

    @property
    def brief(self) -> bool:
        return self.loud_s < (0.035 if self.square else 0.025)


def shape_of(scene: Scene, start_s: float, end_s: float) -> Shape:
    trace = scene.trace
    part = trace.between(start_s - 0.02, end_s + 0.02)
    accel_g, steps_s = trace.accel_g[part], trace.step_s[part]
    before_g = scene.accel_g[scene.cells(start_s - 0.5, start_s - 0.05)]
    driving_g = median(before_g) if len(before_g) else scene.gravity
    strength_g = sizes(accel_g - (driving_g if sizes(driving_g) < _DRIVING_G else scene.gravity))
    peak_g = float(strength_g.max())
    loud = strength_g > min(_LOUD_G, peak_g / 2)
    step_s = float(steps_s[strength_g.argmax()])
    return Shape(
        peak_g=float(sizes(accel_g - scene.gravity).max()),
        samples=int(np.count_nonzero(loud)),
        loud_s=float(steps_s @ loud),
        square=bool(strength_g[strength_g >= min(1, peak_g / 2)].min() > 0.85 * peak_g),
        top=top_of(accel_g, step_s),
        coarse=step_s > COARSE_S,
    )


def is_broad(scene: Scene, start_s: float, end_s: float) -> bool:
    """Whether the strongest push, without its bounces, took as long as a vehicle's does."""
    part = scene.cells(start_s, end_s)
    size_g = scene.size_g[part]
    if not len(size_g):
        return False
    # A click can straddle two long samples, so it takes a third to show that the push lasted.
    step_s = float(scene.trace.step_s[scene.trace.between(start_s, end_s)].max())
    pressed_s = max(_PRESSED_S, min(2 * step_s + 1.5 * CELL_S, _SURELY_PRESSED_S))
    if any(until_s - from_s >= pressed_s for from_s, until_s in stretches(size_g >= _PRESSED_G)):
        return True  # however spiky its top
    peak = int(size_g.argmax())
    lobes = stretches(size_g >= min(max(1.5, size_g[peak] / 5), size_g[peak]), 0.02)
    from_s, until_s = next(lobe for lobe in lobes if lobe[1] > (peak + 0.5) * CELL_S)
    lobe = scene.trace.between(part.start * CELL_S + from_s, part.start * CELL_S + until_s)
    return _width_s(sizes(scene.trace.accel_g[lobe]), scene.trace.step_s[lobe]) >= BROAD_S - 1e-6


def _width_s(strength_g: Floats, steps_s: Floats) -> float:
    """That the middle 80% of the push took. One sample has no width, however long it lasts."""
    gained = (strength_g * steps_s).cumsum()
    first, last = gained.searchsorted([0.1 * gained[-1], 0.9 * gained[-1]])
    return float(steps_s[first + 1 : last].sum())
