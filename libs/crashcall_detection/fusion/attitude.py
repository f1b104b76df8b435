"""Which way is up while the unit turns.

The usual attitude filters pull their estimate towards the measured acceleration, which is just
what a crash makes wrong. Here the gyro alone carries gravity on from the last steady moment.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from crashcall_detection.fusion.scene import CELL_S, Scene, running_sums, trailing_means
from crashcall_detection.fusion.trace import Floats, sizes

_STEADY_S = 0.25
_STEADY_G = 0.2
_STEADY_DPS = 15.0
_BIAS_DPS = 3.0
_CARRIED_S = 8.0  # a cheap gyro drifts too far after this


class Anchor(NamedTuple):
    cell: int
    gravity: Floats  # on the unit's axes at that moment
    moved: bool  # it is not the gravity that was learned


class Attitude:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._turns: Floats | None = None
        self._first = 0

    @cached_property
    def gyro_dps(self) -> Floats | None:
        samples = None if self._scene.lower_bound else self._scene.trace.gyro_dps()
        if samples is None:
            return None
        gyro_dps = self._scene.on_grid(samples)
        bias_dps = gyro_dps[:200].mean(axis=0)
        return gyro_dps - bias_dps if sizes(bias_dps) < _BIAS_DPS else gyro_dps

    @cached_property
    def _steady(self) -> Floats:
        """The cells that end half a second of even acceleration near 1 g, without turning."""
        means, count = self._scene.smoothed(_STEADY_S), round(_STEADY_S / CELL_S)
        steady = abs(sizes(means) - 1.1) < 0.25
        steady[count:] &= sizes(means[count:] - means[:-count]) < _STEADY_G
        if self.gyro_dps is not None:
            steady &= sizes(trailing_means(running_sums(self.gyro_dps), count)) < _STEADY_DPS
        return steady.nonzero()[0].astype(float)

    def anchor(self, time_s: float) -> Anchor:
        """The last moment before this at which gravity was known."""
        scene, cell = self._scene, max(0, round(time_s / CELL_S) - 5)
        earlier = self._steady[: self._steady.searchsorted(cell)]
        if not len(earlier) or earlier[-1] < cell - _CARRIED_S / CELL_S:
            return Anchor(max(0, cell - 100), scene.gravity, False)
        cell = int(earlier[-1])
        felt = scene.smoothed(_STEADY_S)[cell]
        # Driving adds to gravity at right angles, so the vertical stays; a tilt takes from it.
        size, vertical = float(sizes(felt)), float(felt @ scene.up)
        one_g = float(sizes(scene.gravity))
        moved = vertical < (0.9 if size < 1.2 else 0.7) * min(size, one_g)
        return Anchor(cell, felt * one_g / size if moved else scene.gravity, moved)

    def turns(self, anchor: Anchor, part: slice) -> Floats | None:
        """Each cell's rotation onto the unit's axes at the anchor. None without a gyro."""
        if self.gyro_dps is None:
            return None
        first = min(anchor.cell, part.start)
        if self._turns is None or first < self._first:
            self._first, self._turns = first, _integrated(self.gyro_dps[first:])
        own = self._turns[part.start - self._first : part.stop - self._first]
        turns: Floats = self._turns[anchor.cell - self._first].T @ own
        return turns

    def fastest_dps(self, part: slice) -> float | None:
        return None if self.gyro_dps is None else float(sizes(self.gyro_dps[part]).max(initial=0))

    def felt_g(self, anchor: Anchor, part: slice) -> Floats:
        """Acceleration on axes that do not turn, as far as that is known."""
        turns, accel_g = self.turns(anchor, part), self._scene.accel_g[part]
        return accel_g if turns is None else np.einsum("nij,nj->ni", turns, accel_g)


def _integrated(gyro_dps: Floats) -> Floats:
    """Rotation matrices. Quaternions, as pairs of complex numbers, are multiplied up by halves."""
    halves = np.radians(gyro_dps) * CELL_S / 2
    angles = sizes(halves)
    x, y, z = halves.T * np.sinc(angles / np.pi)
    a, b = np.cos(angles) + 1j * x, y + 1j * z
    reach = 1
    while reach < len(a):
        early_a, early_b, late_a, late_b = a[:-reach], b[:-reach], a[reach:], b[reach:]
        a[reach:], b[reach:] = (
            early_a * late_a - early_b * late_b.conj(),
            early_a * late_b + early_b * late_a.conj(),
        )
        reach *= 2
    w, x, y, z = a.real, a.imag, b.real, b.imag
    rows = (
        (0.5 - y * y - z * z, x * y - w * z, x * z + w * y),
        (x * y + w * z, 0.5 - x * x - z * z, y * z - w * x),
        (x * z - w * y, y * z + w * x, 0.5 - x * x - y * y),
    )
    matrices: Floats = 2 * np.array(rows).transpose(2, 0, 1)
    return matrices
