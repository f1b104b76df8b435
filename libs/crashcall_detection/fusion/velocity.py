"""Delta-V: the velocity that a pulse adds, as an event data recorder takes it (49 CFR 563)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.scene import CELL_S, level_part, median, running_sums
from crashcall_detection.fusion.trace import Floats, sizes

SEVERE_KMH = 24.0
_WHOLE_CELLS = 30
_SHARP_CELLS = 15
_STEADY_G = 0.3
_KMH_PER_CELL = KMH_PER_G_S * CELL_S


class Change(NamedTuple):
    push: Floats  # the largest level velocity change within 300 ms, as a vector
    sharp_kmh: float  # within 150 ms
    sudden_kmh: float  # within 150 ms, beyond the braking or cornering already under way
    vertical_kmh: float  # within 150 ms
    whole_kmh: float  # within 300 ms, in any direction
    kept_kmh: float  # how much of the push is still there afterwards; shaking gives it all back
    foot: int  # the cell in which the pulse leaves the driving before it
    severe: int | None  # the cell that ends once the push has reached SEVERE_KMH

    @property
    def level_kmh(self) -> float:
        return float(sizes(self.push))


def change_of(moved_g: Floats, up: Floats, loud: slice, coarse: bool, kept_s: float) -> Change:
    """`moved_g` is without gravity, and reaches half a second beyond `loud` where it can."""
    level_g = level_part(moved_g, up)
    before_g = level_g[: max(0, loud.start - 5)]
    driving_g = median(before_g) if len(before_g) else np.zeros(3)
    foot = _foot(level_g, driving_g, loud.start)
    tail = _tail(level_g, loud.stop, max(foot + _WHOLE_CELLS, loud.stop + 4))
    gained = running_sums(level_g) * _KMH_PER_CELL
    moments = np.arange(len(gained[foot : tail + 1]))[:, None]
    cells = np.minimum(moments, np.arange(_WHOLE_CELLS + 1))  # each moment looks back 300 ms
    changes = _changes(gained[foot : tail + 1], moments - cells)
    level_kmh = sizes(changes)
    risen = running_sums(moved_g[foot:tail] @ up[:, None]) * _KMH_PER_CELL
    vertical_kmh = abs(_changes(risen, moments - cells)[..., 0])
    last, took = divmod(int(level_kmh.argmax()), _WHOLE_CELLS + 1)
    # A pulse may straddle two long samples.
    sharp = np.s_[: loud.stop + 5 - foot, : (20 if coarse else _SHARP_CELLS) + 1]
    driven = np.multiply.outer(driving_g * _KMH_PER_CELL, cells[sharp]).transpose(1, 2, 0)
    severe = (level_kmh.max(axis=1) >= SEVERE_KMH).nonzero()[0]
    return Change(
        push=changes[last, took],
        sharp_kmh=float(level_kmh[sharp].max()),
        sudden_kmh=float(sizes(changes[sharp] - driven).max()),
        vertical_kmh=float(vertical_kmh[sharp].max()),
        whole_kmh=float(np.sqrt((level_kmh**2 + vertical_kmh**2).max())),
        kept_kmh=_kept_kmh(gained, foot + last - took, foot + last, round(kept_s / CELL_S)),
        foot=foot,
        severe=foot + int(severe[0]) if len(severe) else None,
    )


def _changes(gained: Floats, earlier: NDArray[np.int_]) -> Floats:
    """For each moment, the change since each of its earlier moments."""
    changes: Floats = gained.T[..., None] - gained.T.take(earlier, axis=1)
    return changes.transpose(1, 2, 0)


def _kept_kmh(gained: Floats, first: int, last: int, cells: int) -> float:
    before = gained[max(0, first - cells) : first + 1]
    after = gained[last : last + cells + 1]
    push = gained[last] - gained[first]
    kept = after.sum(axis=0) / len(after) - before.sum(axis=0) / len(before)
    return float(kept @ push / max(float(sizes(push)), 1e-9))


def _foot(level_g: Floats, driving_g: Floats, start: int) -> int:
    first = max(0, start - 6)
    steady = (sizes(level_g[first:start] - driving_g) < _STEADY_G).nonzero()[0]
    return first + (int(steady[-1]) + 1 if len(steady) else 0)


def _tail(level_g: Floats, end: int, latest: int) -> int:
    """Where the pulse joins the steady driving after it."""
    tail_g = level_g[end - 1 : latest]
    tail_g = (tail_g[1:] + tail_g[:-1]) / 2
    if not len(tail_g):
        return end
    last_g = median(tail_g[-max(1, len(tail_g) // 3) :])
    unsteady = (sizes(tail_g - last_g) > _STEADY_G).nonzero()[0]
    return end + (int(unsteady[-1]) + 1 if len(unsteady) else 0)
