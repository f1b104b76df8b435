"""The cheap tests that spare nearly every frame a full judgement."""

import math
from collections.abc import Reversible

import numpy as np

from crashcall_detection.calibration import Vector
from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.trace import DOWN_G
from crashcall_schemas.block import Block, Samples

_GRIP_G = 0.9  # ordinary driving stays under this
_BEYOND_GRIP_KMH = 1.0
_LOW_S = 0.18
_LOOK_BACK_S = 0.5
_SIDES = np.radians(np.arange(0, 360, 60))


class Screen:
    """A hexagonal prism around gravity. A sample inside it is neither a jolt nor a tilt."""

    __slots__ = ("_faces", "gravity")

    def __init__(self, gravity: Vector) -> None:
        self.gravity = gravity
        up = np.array(gravity) / math.hypot(*gravity)
        east = np.cross(up, np.eye(3)[np.abs(up).argmin()])
        east /= np.linalg.norm(east)
        walls = np.outer(np.cos(_SIDES), east) + np.outer(np.sin(_SIDES), np.cross(up, east))
        self._faces = np.array([-up, *walls], np.float32)

    def passes(self, accel_g: Samples) -> bool:
        """False also if any value is unknown."""
        reach = self._faces.dot(accel_g.T)
        floor, walls = reach[0], reach[1:]
        # argmax costs a third of what max does on so few samples.
        upright: bool = floor.item(floor.argmax()) < -DOWN_G
        return upright and walls.item(walls.argmax()) < _GRIP_G

    def stirred(self, blocks: Reversible[Block]) -> bool:
        """Whether the newest block, with the half second before it, holds more than a rattle."""
        rows, steps_s = _newest_samples(blocks)
        up = -self._faces[0]
        rows = np.where(np.isfinite(rows), rows, up)
        vertical_g = rows @ up
        level_g = np.sqrt(np.maximum((rows * rows).sum(axis=1) - vertical_g**2, 0))
        beyond_kmh = np.maximum(level_g - _GRIP_G, 0) @ steps_s * KMH_PER_G_S
        return bool(beyond_kmh >= _BEYOND_GRIP_KMH or (vertical_g < DOWN_G) @ steps_s >= _LOW_S)


def _newest_samples(blocks: Reversible[Block]) -> tuple[Samples, Samples]:
    rows: list[Samples] = []
    steps_s: list[float] = []
    wanted_s = _LOOK_BACK_S
    for block in reversed(blocks):
        if block.accel_g is None or not block.rate_hz:
            continue
        if rows:
            rows.append(block.accel_g[-math.ceil(wanted_s * block.rate_hz) :])
            wanted_s -= len(rows[-1]) / block.rate_hz
        else:
            rows.append(block.accel_g)
        steps_s.append(1 / block.rate_hz)
        if wanted_s < 1e-6:
            break
    return np.concatenate(rows), np.repeat(np.array(steps_s, np.float32), list(map(len, rows)))
