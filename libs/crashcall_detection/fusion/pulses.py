"""Finds and measures pulses: stretches of more level acceleration than tyres can give."""

import math
from dataclasses import dataclass

import numpy as np

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.trace import Floats, Trace, sizes
from crashcall_schemas.events import Direction

LOUD_G = 1.25
COARSE_S = 0.021  # samples this far apart miss the shape of a pulse
PAUSE_S = 0.12  # a longer one parts two pulses
SEVERE_KMH = 24.0
_NOTABLE_KMH = 4.5
_DELTA_V_S = 0.3
_MAX_PULSES = 24  # in one window; more is a broken sensor, which must not hog the detector
_FULL_SCALES_G = np.array([2, 3, 4, 6, 8, 12, 16, 24, 30, 32, 32.767, 64, 100, 200, 400])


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
    axes_at_limit: int
    flat_share: float  # of the pulse, spent at its largest reading
    limit_g: float  # the largest reading of any axis
    incomplete: bool  # the data ends, or has a hole, inside it
    up: Floats  # the vertical that it was measured against

    @property
    def clipped(self) -> bool:
        return self.axes_at_limit > 0

    @property
    def likely_kmh(self) -> float:
        """Delta-V with the clipped top put back, as if a half sine, but by no more than 60%."""
        if not self.clipped or self.square:
            return self.delta_v_kmh
        flat = min(self.flat_share, 0.9) * math.pi / 2
        kept = 1 - math.sin(flat) + flat * math.cos(flat)
        return self.delta_v_kmh / max(kept, 1 / 1.6)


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
    before = scene.typical(start_s - 0.5, start_s - 0.05)
    before = scene.gravity if before is None else before
    tipped = abs(sizes(before) - 1) < 0.2 and before @ scene.up < 0.75
    gravity = before if tipped else scene.gravity
    up = gravity / sizes(gravity)
    vertical_g = (trace.accel_g - gravity) @ up
    level_g = trace.accel_g - gravity - np.outer(vertical_g, up)
    driving_g = before - (before @ up) * up
    step_s = float(trace.step_s[trace.between(start_s, end_s)].max())
    from_s, until_s = _with_flanks(trace, level_g, driving_g, start_s, end_s)

    grid_s = 0.005 if end_s - start_s < 1 else 0.05
    times_s = from_s + grid_s * np.arange(math.ceil((until_s - from_s) / grid_s - 1e-6) + 1)
    velocity = _velocity(trace, level_g, trace.between(from_s, until_s), times_s)
    changes = _changes(velocity, _DELTA_V_S / grid_s)
    reached = sizes(changes)
    push = changes[reached.argmax()]
    severe = np.flatnonzero(reached >= SEVERE_KMH)
    core = velocity[times_s <= end_s + max(0.04, step_s) + 1e-6]
    sudden = core - np.outer(times_s[: len(core)] - from_s, driving_g) * KMH_PER_G_S

    part = trace.between(start_s - 0.01, end_s)
    strength_g, steps_s = sizes(level_g[part]), trace.step_s[part]
    loud = strength_g > min(LOUD_G, strength_g.max() / 2)
    flanked = sizes(level_g[trace.between(start_s - 0.02, end_s + 0.02)] - driving_g)
    sharp_s = max(0.15, min(2 * step_s, _DELTA_V_S))  # a pulse may straddle two long samples
    return Pulse(
        start_s=start_s,
        end_s=end_s,
        delta_v_kmh=float(reached.max()),
        sharp_kmh=float(sizes(_changes(core, sharp_s / grid_s)).max()),
        sudden_kmh=float(sizes(_changes(sudden, sharp_s / grid_s)).max()),
        vertical_kmh=float(np.abs((vertical_g[part] * steps_s).cumsum()).max() * KMH_PER_G_S),
        severe_s=_sample_end_s(trace, times_s[severe[0]]) if len(severe) else None,
        direction=None if tipped else scene.side_struck(push),
        peak_g=float(sizes(trace.accel_g[part] - gravity).max()),
        samples=int(loud.sum()),
        loud_s=float(steps_s[loud].sum()),
        width_s=width_s(trace, sizes(level_g), main_lobe(trace, sizes(level_g), part)),
        one_way=bool(reached.max() > 0.5 * _travel_kmh(strength_g, steps_s)),
        square=bool(flanked[flanked > min(1, flanked.max() / 2)].min() > 0.85 * flanked.max()),
        axes_at_limit=_axes_at_limit(trace.accel_g[part], step_s),
        flat_share=_flat_share(trace.accel_g[part]),
        limit_g=float(np.abs(trace.accel_g[part]).max()),
        incomplete=trace.now_s < end_s + 0.02 or _has_hole(trace, start_s, end_s),
        up=up,
    )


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


def _with_flanks(
    trace: Trace, level_g: Floats, driving_g: Floats, start_s: float, end_s: float
) -> tuple[float, float]:
    """Widens a pulse to where it leaves the steady driving before it and joins that after it."""
    lead = trace.ending_at(start_s, 0.06) if start_s else slice(0, 0)
    steady = np.flatnonzero(sizes(level_g[lead] - driving_g) < 0.3)
    from_s = trace.edges_s[lead.start + (steady[-1] + 1 if len(steady) else 0)]
    tail = trace.between(end_s, max(from_s + _DELTA_V_S, end_s + 0.04))
    if tail.stop <= tail.start:
        return float(from_s), end_s
    tail_g = trace.smoothed(level_g, 0.02)[tail]
    after_g = np.median(tail_g[-max(1, len(tail_g) // 3) :], axis=0)
    unsteady = np.flatnonzero(sizes(tail_g - after_g) > 0.3)
    until_s = trace.edges_s[tail.start + unsteady[-1] + 1] if len(unsteady) else end_s
    return float(from_s), float(until_s)


def _velocity(trace: Trace, level_g: Floats, part: slice, times_s: Floats) -> Floats:
    gained = (level_g[part] * trace.step_s[part, None]).cumsum(axis=0) * KMH_PER_G_S
    edges_s = trace.edges_s[part.start : part.stop + 1]
    return np.stack([np.interp(times_s, edges_s, np.append(0, axis)) for axis in gained.T], axis=1)


def _changes(velocity: Floats, steps: float) -> Floats:
    """For each moment, the largest change of velocity that ends then and took at most `steps`."""
    moments = np.arange(len(velocity))
    earlier = np.maximum(moments[:, None] - np.arange(round(steps) + 1), 0)
    changes = velocity[:, None] - velocity[earlier]
    largest: Floats = changes[moments, sizes(changes).argmax(axis=1)]
    return largest


def _travel_kmh(strength_g: Floats, steps_s: Floats) -> float:
    """The velocity change of the pulse's first 300 ms, had it all been one way."""
    early = steps_s.cumsum() <= max(_DELTA_V_S, steps_s[0])
    return float(strength_g[early] @ steps_s[early] * KMH_PER_G_S)


def _sample_end_s(trace: Trace, time_s: float) -> float:
    return float(trace.edges_s[trace.between(0, time_s).stop])


def _has_hole(trace: Trace, start_s: float, end_s: float) -> bool:
    known = trace.known[trace.between(start_s - 0.02, end_s + 0.02)]
    return not known.all() or any(start_s - 0.02 < at_s < end_s + 0.02 for at_s in trace.holes_s)


def _flat_share(accel_g: Floats) -> float:
    largest_g = np.abs(accel_g).max(axis=1)
    limit_g = largest_g.max()
    return float((largest_g >= 0.99 * limit_g).sum() / (largest_g >= limit_g / 4).sum())


def _axes_at_limit(accel_g: Floats, step_s: float) -> int:
    """A clipped axis repeats its extreme value, usually at a common full scale."""
    extremes_g = np.abs(accel_g).max(axis=0)
    repeats = (np.abs(accel_g) >= extremes_g - 2e-4).sum(axis=0)
    off_scale = np.abs(extremes_g[:, None] / _FULL_SCALES_G - 1).min(axis=1)
    clipped = (
        ((repeats >= 3) & (repeats * step_s >= 0.01))
        | ((repeats >= 2) & (off_scale < 0.025))
        | (off_scale < 0.0005)
    )
    return int((clipped & (extremes_g > 1.5) & (extremes_g > 0.9 * extremes_g.max())).sum())
