"""Finds and measures pulses: stretches of more level acceleration than tyres can give."""

from dataclasses import dataclass

import numpy as np

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.clipping import Top, top_of
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.trace import Floats, Trace, sizes
from crashcall_detection.fusion.velocity import DELTA_V_S, velocity_through
from crashcall_schemas.events import Direction

LOUD_G = 1.25
COARSE_S = 0.021  # samples this far apart miss the shape of a pulse
PAUSE_S = 0.12  # a longer one parts two pulses
SEVERE_KMH = 24.0
_NOTABLE_KMH = 4.5
_MAX_PULSES = 24  # in one window; more is a broken sensor, which must not hog the detector


@dataclass(frozen=True, slots=True)
class Pulse:
    start_s: float
    end_s: float
    delta_v_kmh: float  # the largest level velocity change within 300 ms
    sharp_kmh: float  # within 150 ms
    sudden_kmh: float  # within 150 ms, beyond the braking or cornering already under way
    vertical_kmh: float
    severe_s: float | None  # when delta-V reached SEVERE_KMH
    direction: Direction | None
    peak_g: float
    samples: int  # the loud ones
    loud_s: float
    width_s: float  # that the middle 80% of the velocity change took
    one_way: bool  # a push, not a rattle
    square: bool  # it jumps to one value and back, as no structure does
    top: Top
    incomplete: bool  # the data ends, or has a hole, inside it
    up: Floats  # the vertical that it was measured against

    @property
    def clipped(self) -> bool:
        return self.top.at_full_scale or (self.top.flat_axes > 0 and not self.square)

    @property
    def likely_kmh(self) -> float:
        """Delta-V with a clipped top put back. It only ever sets severity."""
        restorable = self.top.at_full_scale and not self.square
        return self.delta_v_kmh * (self.top.restored if restorable else 1)


def find_pulses(scene: Scene) -> list[Pulse]:
    trace = scene.trace
    loud = sizes(trace.smoothed(scene.level_g, 0.01)) > LOUD_G
    if (scene.size_g > 1.8).any():
        # A unit that has just tipped over may be struck along what was its vertical.
        upright = trace.smoothed(np.clip(scene.vertical_g, -1, 1), 1.0)
        loud |= (upright < 0.5) & (scene.size_g > 1.8)
    size_kmh = {span: _size_kmh(scene, *span) for span in trace.stretches(loud, PAUSE_S)}
    largest = sorted(size_kmh, key=size_kmh.__getitem__)[-_MAX_PULSES:]
    measured = (measure(scene, *span) for span in sorted(largest) if size_kmh[span] >= _NOTABLE_KMH)
    return [p for p in measured if p.sudden_kmh >= _NOTABLE_KMH or p.severe_s is not None]


def _size_kmh(scene: Scene, start_s: float, end_s: float) -> float:
    """A quick upper bound on delta-V."""
    part = scene.trace.between(start_s - 0.02, end_s + 0.02)
    return float(scene.size_g[part] @ scene.trace.step_s[part] * KMH_PER_G_S)


def measure(scene: Scene, start_s: float, end_s: float) -> Pulse:
    trace = scene.trace.around(start_s, end_s)
    gravity, driving_g = _before(scene, start_s)
    up = gravity / sizes(gravity)
    vertical_g = (trace.accel_g - gravity) @ up
    level_g = trace.accel_g - gravity - np.outer(vertical_g, up)
    part = trace.between(start_s - 0.01, end_s)
    strength_g, steps_s = sizes(level_g[part]), trace.step_s[part]
    loud = strength_g > min(LOUD_G, strength_g.max() / 2)
    step_s = float(steps_s.max())

    velocity = velocity_through(trace, level_g, driving_g, start_s, end_s)
    changes = velocity.changes(DELTA_V_S)
    reached_kmh = sizes(changes)
    severe_s = velocity.times_s[reached_kmh >= SEVERE_KMH]
    core = velocity.until(end_s + max(0.04, step_s))
    sharp_s = max(0.15, min(2 * step_s, DELTA_V_S))  # a pulse may straddle two long samples
    push = changes[reached_kmh.argmax()]
    return Pulse(
        start_s=start_s,
        end_s=end_s,
        delta_v_kmh=float(reached_kmh.max()),
        sharp_kmh=core.largest_kmh(sharp_s),
        sudden_kmh=core.beyond(driving_g).largest_kmh(sharp_s),
        vertical_kmh=float(np.abs((vertical_g[part] * steps_s).cumsum()).max() * KMH_PER_G_S),
        severe_s=float(trace.edges_s[trace.between(0, severe_s[0]).stop])
        if len(severe_s)
        else None,
        direction=scene.side_struck(push) if gravity is scene.gravity else None,
        peak_g=float(sizes(trace.accel_g[part] - gravity).max()),
        samples=int(loud.sum()),
        loud_s=float(steps_s[loud].sum()),
        width_s=width_s(trace, sizes(level_g), main_lobe(trace, sizes(level_g), part)),
        one_way=bool(reached_kmh.max() > 0.5 * _travel_kmh(strength_g, steps_s)),
        square=_is_square(level_g[trace.between(start_s - 0.02, end_s + 0.02)] - driving_g),
        top=top_of(trace.accel_g[part], step_s),
        incomplete=trace.now_s < end_s + 0.02 or _has_hole(trace, start_s, end_s),
        up=up,
    )


def _before(scene: Scene, start_s: float) -> tuple[Floats, Floats]:
    """Gravity, which has moved if the unit has tipped, and the braking or cornering under way."""
    before = scene.typical(start_s - 0.5, start_s - 0.05)
    if before is None:
        return scene.gravity, np.zeros(3)
    if abs(sizes(before) - 1) < 0.2 and before @ scene.up < 0.75:
        return before, np.zeros(3)
    return scene.gravity, before - (before @ scene.up) * scene.up


def _is_square(level_g: Floats) -> bool:
    strength_g = sizes(level_g)
    peak_g = strength_g.max()
    return bool(strength_g[strength_g >= min(1, peak_g / 2)].min() > 0.85 * peak_g)


def main_lobe(trace: Trace, strength_g: Floats, part: slice) -> slice:
    """The unbroken push around the strongest moment of `part`, without the bounces."""
    smoothed_g = trace.smoothed(strength_g, 0.01)
    peak = part.start + int(smoothed_g[part].argmax())
    pressed = smoothed_g >= min(max(1.5, smoothed_g[peak] / 5), smoothed_g[peak])
    lobes = (trace.between(*lobe) for lobe in trace.stretches(pressed, 0.02))
    return next((lobe for lobe in lobes if lobe.start <= peak < lobe.stop), slice(peak, peak + 1))


def width_s(trace: Trace, strength_g: Floats, lobe: slice) -> float:
    """Never more than the truth: a single sample has no width, however long it lasts."""
    steps_s = trace.step_s[lobe]
    gained = (strength_g[lobe] * steps_s).cumsum()
    first, last = gained.searchsorted([0.1 * gained[-1], 0.9 * gained[-1]])
    return float(steps_s[first + 1 : last].sum())


def _travel_kmh(strength_g: Floats, steps_s: Floats) -> float:
    """The velocity change of the pulse's first 300 ms, had it all been one way."""
    early = steps_s.cumsum() <= max(DELTA_V_S, steps_s[0])
    return float(strength_g[early] @ steps_s[early] * KMH_PER_G_S)


def _has_hole(trace: Trace, start_s: float, end_s: float) -> bool:
    known = trace.known[trace.between(start_s - 0.02, end_s + 0.02)]
    return not known.all() or any(start_s - 0.02 < at_s < end_s + 0.02 for at_s in trace.holes_s)
