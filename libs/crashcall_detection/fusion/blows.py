"""Finds and measures blows: stretches of more acceleration than tyres and springs can give."""

import math
from typing import NamedTuple

import numpy as np

from crashcall_detection.axes import leftward
from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.attitude import Anchor, Attitude
from crashcall_detection.fusion.scene import CELL_S, Scene, level_part, median, stretches
from crashcall_detection.fusion.shape import BROAD_S, Shape, is_broad, shape_of
from crashcall_detection.fusion.trace import Floats, sizes
from crashcall_detection.fusion.velocity import Change, change_of
from crashcall_schemas.events import Direction

CLICK_G = 6.0  # no hand gives this much, but a hard surface does
CUT_OFF_G = 3.0
_PAUSE_S = 0.12  # a longer one parts two blows
_ABOVE_GRIP_G = 0.35
_NOTABLE_KMH = 4.0
_ALWAYS_NOTABLE_KMH = 7.0
_PINNED_KMH = 10.0
_VERTICAL_SHARE = 0.4  # roads give far more vertical velocity than level
_REACH_S = 0.7  # of a long stretch, only this much around its strongest moment is measured
_KEPT_S = {"fixed": 0.2, "phone": 0.4}  # a spring gives a push back sooner than an arm does
_MAX_BLOWS = 6
_PART_S = 15.0


class Blow(NamedTuple):
    start_s: float
    foot_s: float
    end_s: float
    severe_s: float | None
    change: Change
    shape: Shape
    broad: bool
    spin_dps: float | None  # the fastest that it turned
    direction: Direction | None
    level_peak_g: float
    last_g: tuple[float, float]  # level and vertical, in the last cell that was loud
    open_ended: bool  # the data ends inside it
    holed: bool

    @property
    def likely_kmh(self) -> float:
        """Delta-V with a clipped top put back. It only ever sets severity."""
        top, shape, change = self.shape.top, self.shape, self.change
        if not top.at_full_scale or shape.square or shape.samples <= 3:
            return change.level_kmh
        # A level push that fills the range for as long as a whole impact lasts may be of any size.
        pinned = top.flat_s >= BROAD_S - 1e-6 and top.limit_g > CUT_OFF_G
        boundless = pinned and change.sudden_kmh >= max(_PINNED_KMH, change.vertical_kmh)
        return math.inf if boundless else change.level_kmh * top.restored


def find_blows(scene: Scene, attitude: Attitude) -> list[Blow]:
    loud_g = scene.build.grip_g + _ABOVE_GRIP_G
    vertical_g = np.minimum(abs(scene.accel_g @ scene.up), 1)
    spans = stretches(scene.size_g**2 - vertical_g**2 > loud_g**2, _PAUSE_S)
    if not spans:
        return []
    size_kmh = _rough_sizes_kmh(scene)
    # On rough ground, the shaking alone adds up to a few km/h now and then.
    usual_kmh = float(median(size_kmh))
    notable_kmh = min(max(_NOTABLE_KMH, 4 * usual_kmh), _ALWAYS_NOTABLE_KMH)
    usual_g = float(median(scene.size_g))
    notable = []
    while spans:
        start_s, end_s = spans.pop()
        part = scene.cells(start_s, end_s + 0.1)
        peak = part.start + int(size_kmh[part].argmax())
        rising = _is_open(scene, end_s) and scene.size_g[-1] > CUT_OFF_G
        click = scene.size_g[part].max() >= max(CLICK_G, 5 * usual_g)
        if size_kmh[peak] >= notable_kmh or rising or click:
            span = max(start_s, peak * CELL_S - _REACH_S), min(end_s, peak * CELL_S + _REACH_S)
            notable.append((size_kmh[peak], span))
            # In a tumble, the first blow runs into the next. On rough ground, all of it does.
            spans += _until_a_lull(scene, start_s, span[0]) if usual_g < loud_g else []
    return [measure(scene, attitude, *span) for span in _largest(notable)]


def _until_a_lull(scene: Scene, start_s: float, end_s: float) -> list[tuple[float, float]]:
    """What comes before the last lull, if there is one. A stuck sensor has none."""
    size_g = scene.size_g[scene.cells(start_s, end_s)]
    if not len(size_g):
        return []
    lulls = (size_g < np.maximum.accumulate(size_g) / 3).nonzero()[0]
    return [(start_s, start_s + CELL_S * int(lulls[-1]))] if len(lulls) else []


def _largest(sized: list[tuple[float, tuple[float, float]]]) -> list[tuple[float, float]]:
    """A few, so that no input can hog the detector. Each part of a long frame has its say."""
    spans = [span for _, span in sorted(sized)]
    of_each_part = {span[0] // _PART_S: span for span in spans}
    return sorted({*spans[-_MAX_BLOWS:], *of_each_part.values(), *sorted(spans)[:1]})


def _rough_sizes_kmh(scene: Scene) -> Floats:
    """The velocity change of the last 150 ms, as if the unit had not turned."""
    moved_g = scene.smoothed(0.15) - scene.gravity
    moved_g[:15] *= np.arange(1, len(moved_g[:15]) + 1)[:, None] / 15
    squares_g = sizes(moved_g) ** 2 - (1 - _VERTICAL_SHARE**2) * (moved_g @ scene.up) ** 2
    sizes_kmh: Floats = np.sqrt(abs(squares_g)) * 0.15 * KMH_PER_G_S
    return sizes_kmh


def _is_open(scene: Scene, end_s: float) -> bool:
    return scene.trace.now_s < end_s + 0.02 - 1e-6


def measure(scene: Scene, attitude: Attitude, start_s: float, end_s: float) -> Blow:
    anchor = attitude.anchor(start_s)
    around, own = scene.cells(start_s - 0.5, end_s + 0.5), scene.cells(start_s, end_s)
    loud = slice(own.start - around.start, own.stop - around.start)
    up = anchor.gravity / sizes(anchor.gravity)
    moved_g = attitude.felt_g(anchor, around) - anchor.gravity
    level_g = sizes(level_part(moved_g[loud], up))
    shape = shape_of(scene, start_s, end_s)
    change = change_of(moved_g, up, loud, shape.coarse, _KEPT_S[scene.profile.unit])
    # A bump in the road may run into the blow, which begins with its first level push.
    first_s = start_s + CELL_S * int((level_g > scene.build.grip_g + _ABOVE_GRIP_G).argmax())
    return Blow(
        start_s=float(scene.trace.time_s[scene.trace.between(first_s, first_s).start]),
        foot_s=(around.start + change.foot) * CELL_S,
        end_s=end_s,
        severe_s=None if change.severe is None else _seen_s(scene, around.start + change.severe),
        change=change,
        shape=shape,
        broad=is_broad(scene, start_s, end_s),
        spin_dps=attitude.fastest_dps(scene.cells(start_s - 0.2, end_s + 0.1)),
        direction=_side_struck(scene, attitude, anchor, own.start, change.push),
        level_peak_g=float(level_g.max()),
        last_g=(float(level_g[-1]), float(abs(moved_g[loud.stop - 1] @ up))),
        open_ended=_is_open(scene, end_s),
        holed=_has_hole(scene, start_s - 0.02, end_s + 0.02),
    )


def _seen_s(scene: Scene, cell: int) -> float:
    """The end of the sample in which this cell's time was reached."""
    return float(scene.trace.edges_s[scene.trace.between(0, cell * CELL_S).stop])


def _side_struck(
    scene: Scene, attitude: Attitude, anchor: Anchor, cell: int, push: Floats
) -> Direction | None:
    """A vehicle is pushed away from the side that is struck."""
    if scene.forward is None or anchor.moved or sizes(push) < _NOTABLE_KMH:
        return None
    turns = attitude.turns(anchor, slice(cell, cell + 1))
    forward = scene.forward if turns is None else turns[0] @ scene.forward
    ahead, left = push @ forward, push @ leftward(scene.up, forward)
    if abs(ahead) >= abs(left):
        return "rear" if ahead > 0 else "front"
    return "right" if left > 0 else "left"


def _has_hole(scene: Scene, from_s: float, until_s: float) -> bool:
    trace = scene.trace
    known = trace.known[trace.between(from_s, until_s)]
    return not known.all() or any(from_s < at_s < until_s for at_s in trace.holes_s)
