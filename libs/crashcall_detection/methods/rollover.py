"""Nourbakhsh, Delavar, Jadidi and Moshiri, 2019: danger is tilt while the position stays put."""

from math import cos, inf, radians

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

from crashcall_detection.findings import SAME_CRASH_S, Profile, Verdict
from crashcall_detection.methods.base import Method, MethodSettings
from crashcall_detection.methods.signals import Smoother, alpha_for, reading_time_s, sample_time_s
from crashcall_schemas.block import Block, Fix
from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import Severity
from crashcall_schemas.registry import Axis

_SMOOTHING_S = 0.25
_FIX_LASTS_S = 5.0


class Rollover(Method):
    class Settings(MethodSettings):
        tilt_deg: float = Field(45, gt=0, lt=180, description="The tilt that counts as overturned.")
        resolution_m: PositiveFloat = Field(
            5, description="Less movement than this counts as none."
        )
        hold_s: PositiveFloat = Field(
            2, description="How long the tilt and the standstill must last."
        )
        up: Axis = Field("+z", description="The unit's axis that points up.")

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._settings = settings = self.Settings.of(profile)
        self._up = np.eye(3)["xyz".index(settings.up[1])] * (1 if settings.up[0] == "+" else -1)
        self._gravity = Smoother(self._up)
        self._standstill = _Standstill(settings.resolution_m)
        self._tilted_s = inf  # since when; never, while upright
        self._reported = False
        self._now_s = 0.0

    @property
    def watching(self) -> bool:
        return not self._reported and 0 <= self._now_s - self._tilted_s < 2 * SAME_CRASH_S

    def _judge(self, block: Block) -> None:
        if block.accel_g is not None and len(block.accel_g) and block.rate_hz:
            alpha = alpha_for(_SMOOTHING_S, block.rate_hz)
            gravity = self._gravity.run(block.accel_g.astype(np.float64), alpha)
            limit = cos(radians(self._settings.tilt_deg)) * np.linalg.norm(gravity, axis=1)
            self._follow_tilt(block, np.flatnonzero(gravity @ self._up >= limit), len(gravity))
        self._now_s = reading_time_s(block)
        if self._standstill.update(block, self._now_s) and not self._reported:
            self._judge_danger(self._standstill.since_s)

    def _follow_tilt(self, block: Block, upright: NDArray[np.intp], samples: int) -> None:
        if len(upright):
            self._tilted_s, self._reported = inf, False
        first_tilted = upright[-1] + 1 if len(upright) else 0
        if first_tilted < samples:
            self._tilted_s = min(self._tilted_s, sample_time_s(block, first_tilted))

    def _judge_danger(self, still_s: float) -> None:
        if self._now_s - max(self._tilted_s, still_s) < self._settings.hold_s:
            return
        self._reported = True
        impact_s = max(self._tilted_s, still_s - SAME_CRASH_S)
        reason = f"tilted over {self._settings.tilt_deg:g} degrees and not moving"
        severity: Severity = "moderate" if self._profile.vehicle == "motorcycle" else "severe"
        self._alarm(Verdict(impact_s, self._now_s, severity, (reason,), rollover=True))


class _Standstill:
    """Since when the vehicle has moved less than the resolution: by GPS, or else by its speed."""

    def __init__(self, resolution_m: float) -> None:
        self.since_s = inf
        self._resolution_m = resolution_m
        self._anchor: Fix | None = None
        self._fix_s = self._speed_s = -inf
        self._driven_m = inf

    def update(self, block: Block, now_s: float) -> bool:
        """Whether the block says anything about movement."""
        if block.fix is not None:
            self._fix_s = now_s
            if self._anchor is None or _metres(self._anchor, block.fix) >= self._resolution_m:
                self._anchor, self.since_s = block.fix, now_s
            return True
        if block.speed_kmh is None or now_s - self._fix_s <= _FIX_LASTS_S:
            return False
        self._driven_m += block.speed_kmh / 3.6 * min(now_s - self._speed_s, _FIX_LASTS_S)
        self._speed_s = now_s
        if self._driven_m >= self._resolution_m:
            self._driven_m, self.since_s = 0.0, now_s
        return True


def _metres(a: Fix, b: Fix) -> float:
    return distance_m((a.lat, a.lon), (b.lat, b.lon))
