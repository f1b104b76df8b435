"""The cheap test that spares nearly every frame a second look."""

import math

import numpy as np

from crashcall_detection.builds import Build
from crashcall_detection.calibration import Vector
from crashcall_schemas.block import Samples

_SIDES = np.radians(np.arange(0, 360, 60))
_CEILING_G = 3.0


class Screen:
    """A hexagonal prism around gravity. A sample inside it is neither a jolt nor a tilt."""

    __slots__ = ("_faces", "gravity")

    def __init__(self, gravity: Vector, build: Build) -> None:
        self.gravity = gravity
        up = np.array(gravity) / math.hypot(*gravity)
        east = np.cross(up, np.eye(3)[np.abs(up).argmin()])
        east /= np.linalg.norm(east)
        walls = np.outer(np.cos(_SIDES), east) + np.outer(np.sin(_SIDES), np.cross(up, east))
        faces = [-up / build.down_g, up / _CEILING_G, *walls / build.grip_g]
        self._faces = np.array(faces, np.float32)

    def passes(self, accel_g: Samples) -> bool:
        """False also if any value is unknown."""
        reach = self._faces.dot(accel_g.T)
        floor, others = reach[0], reach[1:]
        # argmax costs a third of what max does on so few samples.
        upright: bool = floor.item(floor.argmax()) < -1
        return upright and others.item(others.argmax()) < 1
