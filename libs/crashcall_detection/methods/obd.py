"""Zaldivar, Calafate, Cano and Manzoni, 2011: a fired airbag, or the speed falling at over 5 g."""

from collections import deque
from typing import NamedTuple

from pydantic import Field, PositiveFloat

from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.methods.base import Method, MethodSettings
from crashcall_detection.methods.signals import G_MS2, reading_time_s
from crashcall_schemas.block import Block
from crashcall_schemas.events import Severity


class _Reading(NamedTuple):
    """A speed, taken at some time within its block."""

    speed_kmh: float
    start_s: float
    end_s: float

    def seconds_to(self, later: "_Reading") -> float:
        # The longer of the two, or a short block beside a long one makes braking look violent.
        return max(later.start_s - self.start_s, later.end_s - self.end_s)


class Obd(Method):
    class Settings(MethodSettings):
        crash_g: PositiveFloat = Field(5, description="The paper's deceleration for a crash.")
        severe_g: PositiveFloat = Field(
            20, description="The paper's deceleration for a severe crash."
        )
        often_fatal_g: PositiveFloat = Field(
            50, description="The paper's deceleration for an often fatal one."
        )
        # OBD-II speed moves in steps of 1 km/h, and one step in 5 ms would be over 5 g.
        min_interval_s: float = Field(
            0.02, ge=0.001, le=1, description="The least time between two speeds that are compared."
        )

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._settings = self.Settings.of(profile)
        self._airbag = False
        self._readings: deque[_Reading] = deque(maxlen=1024)

    def _judge(self, block: Block) -> None:
        now_s = reading_time_s(block)
        if block.speed_kmh is not None:
            self._judge_speed(_Reading(block.speed_kmh, block.time_s, now_s))
        if block.airbag and not self._airbag:
            self._alarm(Verdict(now_s, now_s, "severe", ("the airbag fired",)))
        if block.airbag is not None:
            self._airbag = block.airbag

    def _judge_speed(self, now: _Reading) -> None:
        before = self._reading_before(now)
        self._readings.append(now)
        if before is None:
            return
        slowing_g = (before.speed_kmh - now.speed_kmh) / 3.6 / before.seconds_to(now) / G_MS2
        if slowing_g > self._settings.crash_g:
            severity, reason = self._grade(slowing_g)
            self._alarm(
                Verdict(
                    now.end_s,
                    now.end_s,
                    severity,
                    (reason,),
                    peak_g=slowing_g,
                    speed_kmh=before.speed_kmh,
                )
            )

    def _reading_before(self, now: _Reading) -> _Reading | None:
        """The newest one that is far enough back. Older ones are of no more use."""
        readings, interval_s = self._readings, self._settings.min_interval_s - 1e-6
        while len(readings) > 1 and readings[1].seconds_to(now) >= interval_s:
            readings.popleft()
        return readings[0] if readings and readings[0].seconds_to(now) >= interval_s else None

    def _grade(self, slowing_g: float) -> tuple[Severity, str]:
        settings = self._settings
        if slowing_g > settings.often_fatal_g:
            return "severe", f"the speed fell at over {settings.often_fatal_g:g} g, often fatal"
        if slowing_g > settings.severe_g:
            return "severe", f"the speed fell at over {settings.severe_g:g} g"
        return "moderate", f"the speed fell at over {settings.crash_g:g} g"
