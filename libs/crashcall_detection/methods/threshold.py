"""Valiev and Sobirov: a crash is an acceleration whose magnitude passes 3.5 g."""

import numpy as np
from pydantic import Field, PositiveFloat

from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.methods.base import Method, MethodSettings
from crashcall_detection.methods.signals import sample_time_s, telling
from crashcall_schemas.block import Block
from crashcall_schemas.events import Severity


class Threshold(Method):
    class Settings(MethodSettings):
        limit_g: PositiveFloat = Field(
            3.5, description="The paper's limit on a sample, gravity included."
        )
        severity: Severity = Field(
            "moderate", description="The severity of every crash that it finds."
        )

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._settings = self.Settings.of(profile)
        self._reasons = (f"acceleration passed {self._settings.limit_g:g} g",)

    def _judge(self, block: Block) -> None:
        if block.accel_g is None:
            return
        magnitude_g = np.sqrt(np.nansum(np.square(block.accel_g), axis=1))
        for index in telling(magnitude_g > self._settings.limit_g, block.rate_hz, magnitude_g):
            at_s, peak_g = sample_time_s(block, index), float(magnitude_g[index])
            self._alarm(Verdict(at_s, at_s, self._settings.severity, self._reasons, peak_g=peak_g))
