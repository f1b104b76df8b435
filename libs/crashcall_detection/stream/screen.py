"""The cheap test that spares nearly every frame a second look."""

import math

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.axes import leftward
from crashcall_detection.builds import Build
from crashcall_detection.calibration import Vector
from crashcall_schemas.block import Samples

DRIFT_G = 0.05  # once gravity has moved further, a screen is made anew
_SIDES = np.radians(np.arange(0, 360, 60))
FACES = len(_SIDES) + 2
_CEILING_G = 3.0
# Less a margin, so that rounding never passes together what would fail alone.
_REACH_TOGETHER = np.array([-1, 1], np.float32) - np.float32(1e-4)


class Screen:
    """A hexagonal prism around gravity. A sample inside it is neither a jolt nor a tilt."""

    __slots__ = ("faces", "gravity")

    def __init__(self, gravity: Vector, build: Build) -> None:
        self.gravity = gravity
        up = np.array(gravity) / math.hypot(*gravity)
        east = leftward(up, np.eye(3)[np.abs(up).argmin()])
        east /= np.linalg.norm(east)
        walls = np.outer(np.cos(_SIDES), east) + np.outer(np.sin(_SIDES), leftward(up, east))
        faces = [-up / build.down_g, up / _CEILING_G, *walls / build.grip_g]
        self.faces = np.array(faces, np.float32)

    def passes(self, accel_g: Samples) -> bool:
        """False also if any value is unknown."""
        reach = self.faces.dot(accel_g.T)
        floor, others = reach[0], reach[1:]
        # argmax costs a third of what max does on so few samples.
        upright: bool = floor.item(floor.argmax()) < -1
        return upright and others.item(others.argmax()) < 1


def screen_together(faces: NDArray[np.float32], accels_g: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Whether each block of a stack passes its own screen, which is given by its faces."""
    reach = (faces @ accels_g.transpose(0, 2, 1).copy()).reshape(len(faces), -1)
    floor_and_others = np.maximum.reduceat(reach, [0, accels_g.shape[1]], axis=1)
    passed: NDArray[np.bool_] = np.logical_and.reduce(floor_and_others < _REACH_TOGETHER, axis=1)
    return passed
