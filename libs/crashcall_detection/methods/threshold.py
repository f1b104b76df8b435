"""Valiev and Sobirov: a crash is an acceleration whose magnitude passes 3.5 g."""

import numpy as np

from crashcall_detection.findings import SAME_CRASH_S, Finding, Profile, Verdict
from crashcall_schemas.block import Block


class Threshold:
    watching = False

    def __init__(self, profile: Profile) -> None:
        self._last_s = -np.inf

    def feed(self, block: Block) -> list[Finding]:
        if block.accel_g is None or not block.rate_hz:
            return []
        found: list[Finding] = []
        for index in np.flatnonzero(np.linalg.norm(block.accel_g, axis=1) > 3.5):
            time_s = block.time_s + int(index) / block.rate_hz
            if time_s - self._last_s > SAME_CRASH_S:
                found.append(Verdict(time_s, time_s, "moderate", ("acceleration over 3.5 g",)))
            self._last_s = time_s
        return found

    def flush(self) -> list[Finding]:
        return []
