"""Sharma and Sebastian, 2019: a vibration switch says crash, and the heart rate says how bad."""

from math import inf

from pydantic import Field, NonNegativeFloat, PositiveFloat

from crashcall_detection.findings import SAME_CRASH_S, OverSpeed, Profile, Verdict
from crashcall_detection.methods.base import Method, MethodSettings
from crashcall_detection.methods.signals import G_MS2, reading_time_s, sample_time_s, telling
from crashcall_schemas.block import Block


class Vitals(Method):
    class Settings(MethodSettings):
        peak_bpm: PositiveFloat = Field(
            170, description="The paper's heart rate that, with vibration, means a crash."
        )
        over_speed_ms2: PositiveFloat = Field(
            100,
            description="The forward acceleration that warns the driver. The paper's one case is "
            "130.",
        )
        window_s: NonNegativeFloat = Field(
            5, description="How near in time the vibration and heart rate must be."
        )

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._settings = self.Settings.of(profile)
        self._vibrating: bool | None = None
        self._bpm = 0.0
        self._now_s = 0.0
        self._vibration_s = self._bpm_s = self._over_speed_s = -inf

    @property
    def watching(self) -> bool:
        return self._now_s - self._vibration_s < self._settings.window_s

    def _judge(self, block: Block) -> None:
        self._now_s = reading_time_s(block)
        if block.vibration is not None:
            self._vibrating = block.vibration
        if block.vibration:
            self._vibration_s = self._now_s
        if block.heart_rate_bpm is not None:
            self._bpm, self._bpm_s = block.heart_rate_bpm, self._now_s
        if block.vibration or block.heart_rate_bpm is not None:
            self._judge_pulse()
        if self._vibrating is False:
            self._judge_speeding(block)

    def _judge_pulse(self) -> None:
        if abs(self._bpm_s - self._vibration_s) > self._settings.window_s:
            return
        times_s = (self._vibration_s, self._now_s)
        if self._bpm >= self._settings.peak_bpm:
            reason = f"vibration with a heart rate of {self._bpm:.0f} bpm"
            self._alarm(Verdict(*times_s, "severe", (reason,)))
        elif self._bpm == 0:
            reason = "vibration with no pulse in the belt"
            self._alarm(Verdict(*times_s, "minor", (reason,), occupants=0))

    def _judge_speeding(self, block: Block) -> None:
        if block.accel_g is None:
            return
        forward_ms2 = block.accel_g[:, 0] * G_MS2
        for index in telling(forward_ms2 >= self._settings.over_speed_ms2, block.rate_hz):
            at_s = sample_time_s(block, index)
            if at_s - self._over_speed_s > SAME_CRASH_S:
                text = f"Over-speed: accelerating at {forward_ms2[index]:.0f} m/s2"
                self._report(at_s, OverSpeed(at_s, text))
            self._over_speed_s = at_s
