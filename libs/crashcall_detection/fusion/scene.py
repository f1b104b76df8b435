"""Everything that the rules look at, in the vehicle's terms rather than the unit's."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from crashcall_detection.calibration import LEVEL, Calibration
from crashcall_detection.findings import Profile
from crashcall_detection.fusion.trace import Floats, Trace, sizes
from crashcall_schemas.block import Block
from crashcall_schemas.events import Direction

_LEVEL_ENOUGH = np.cos(np.radians(20))


class Scene:
    def __init__(
        self, blocks: Sequence[Block], profile: Profile, calibration: Calibration, final: bool
    ) -> None:
        self.profile = profile
        self.calibration = calibration
        self.final = final  # no more data will come
        self.trace = Trace(blocks, calibration.gravity or LEVEL)
        self.gravity = np.array(calibration.gravity or LEVEL)
        self.up = self.gravity / sizes(self.gravity)
        self.size_g = sizes(self.trace.accel_g)
        self.vertical_g = self.trace.accel_g @ self.up
        self.level_g = self.trace.accel_g - np.outer(self.vertical_g, self.up)

    def must_wait(self, until_s: float) -> bool:
        return not self.final and self.trace.now_s < until_s - 1e-6

    def typical(self, from_s: float, until_s: float) -> Floats | None:
        """The median acceleration of that time, if there are samples."""
        rows = self.trace.accel_g[self.trace.between(from_s, until_s)]
        return np.sort(rows, axis=0)[len(rows) // 2] if len(rows) else None

    @cached_property
    def shake_g(self) -> Floats:
        """How far each sample strays from its neighbours: road noise, or tumbling."""
        return sizes(self.trace.accel_g - self.trace.smoothed(self.trace.accel_g, 0.2))

    def shake_between(self, from_s: float, until_s: float) -> float | None:
        part = self.trace.between(from_s, until_s)
        shake_g = self.shake_g[part][self.trace.known[part]]
        return float(np.median(shake_g)) if len(shake_g) > 1 else None

    @cached_property
    def forward(self) -> Floats | None:
        """From the settings, else as learned, else x if the unit is level as the contract asks."""
        if axis := self.profile.forward:
            forward = np.eye(3)["xyz".index(axis[1])] * (1 if axis[0] == "+" else -1)
        elif self.calibration.forward:
            forward = np.array(self.calibration.forward)
        elif self.up[2] > _LEVEL_ENOUGH:
            forward = np.eye(3)[0]
        else:
            return None
        forward = forward - (forward @ self.up) * self.up
        return forward / sizes(forward) if sizes(forward) > 0.3 else None

    def side_struck(self, push: Floats) -> Direction | None:
        """A vehicle is pushed away from the side that is struck."""
        if self.forward is None:
            return None
        ahead, leftward = push @ self.forward, push @ np.cross(self.up, self.forward)
        if abs(ahead) >= abs(leftward):
            return "rear" if ahead > 0 else "front"
        return "right" if leftward > 0 else "left"
