"""One vehicle's detector: blocks in, findings out."""

import numpy as np

from crashcall_detection.calibration import Calibration
from crashcall_detection.findings import SAME_CRASH_S, Finding, Profile, Verdict
from crashcall_schemas.block import Block

__all__ = ["LEAD_IN_S", "Calibration", "Detector"]

LEAD_IN_S = 5.0


class Detector:
    def __init__(self, profile: Profile, calibration: Calibration | None = None) -> None:
        self.calibration = calibration or Calibration()
        self._impact_s = self._now_s = -np.inf

    @property
    def watching(self) -> bool:
        return bool(self._now_s < self._impact_s + SAME_CRASH_S)

    def feed(self, block: Block) -> list[Finding]:
        self._now_s = block.time_s
        if block.accel_g is None or not block.rate_hz or self.watching:
            return []
        accel_g = np.nan_to_num(block.accel_g[:, :2])
        velocity_kmh = np.cumsum(accel_g, axis=0) * 35.3 / block.rate_hz
        lag = max(1, round(0.3 * block.rate_hz))
        change_kmh = velocity_kmh - np.vstack([np.zeros((lag, 2)), velocity_kmh])[:-lag]
        delta_v_kmh = float(np.linalg.norm(change_kmh, axis=1).max())
        if delta_v_kmh < 24:
            return []
        loud = np.linalg.norm(accel_g, axis=1) > 2
        self._impact_s = at_s = block.time_s + int(loud.argmax()) / block.rate_hz
        reasons = (f"speed changed by {delta_v_kmh:.0f} km/h",)
        return [Verdict(at_s, block.end_s, "severe", reasons, delta_v_kmh, "front")]

    def flush(self) -> list[Finding]:
        self._impact_s = -np.inf
        return []
