"""The cheap test that spares nearly every frame a second look."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.builds import Build
from crashcall_detection.calibration import Vector
from crashcall_schemas.block import Samples

DRIFT_G = 0.05  # once gravity has moved further, a screen is made anew
_SIDES = np.radians(np.arange(0, 360, 60))
_FACES = len(_SIDES) + 2
_CEILING_G = 3.0
_MARGIN = 1e-4  # so that rounding never passes together what would fail alone


class Screen:
    """A hexagonal prism around gravity. A sample inside it is neither a jolt nor a tilt."""

    __slots__ = ("faces", "gravity")

    def __init__(self, gravity: Vector, build: Build) -> None:
        self.gravity = gravity
        up = np.array(gravity) / math.hypot(*gravity)
        east = np.cross(up, np.eye(3)[np.abs(up).argmin()])
        east /= np.linalg.norm(east)
        walls = np.outer(np.cos(_SIDES), east) + np.outer(np.sin(_SIDES), np.cross(up, east))
        faces = [-up / build.down_g, up / _CEILING_G, *walls / build.grip_g]
        self.faces = np.array(faces, np.float32).tobytes()  # which join far quicker than arrays

    def passes(self, accel_g: Samples) -> bool:
        """False also if any value is unknown."""
        reach = np.ndarray((_FACES, 3), np.float32, self.faces).dot(accel_g.T)
        floor, others = reach[0], reach[1:]
        # argmax costs a third of what max does on so few samples.
        upright: bool = floor.item(floor.argmax()) < -1
        return upright and others.item(others.argmax()) < 1


def screen_together(
    screens: Sequence[Screen], accels_g: NDArray[np.float32]
) -> list[Vector | None]:
    """Each block against its own screen. Gives the sum of its samples, or None if it fails."""
    faces = np.frombuffer(b"".join([screen.faces for screen in screens]), np.float32)
    reach = (faces.reshape(-1, _FACES, 3) @ accels_g.transpose(0, 2, 1)).max(axis=2)
    passed = (reach[:, 0] < -1 - _MARGIN) & (reach[:, 1:].max(axis=1) < 1 - _MARGIN)
    sums_g = np.ones(accels_g.shape[1], np.float32) @ accels_g
    return [s if ok else None for s, ok in zip(sums_g.tolist(), passed.tolist(), strict=True)]
