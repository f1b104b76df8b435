"""The motorcycle thesis's Moto eCall: score each millisecond, and call when the sum reaches 20.

The thesis's limits start the "accident" bands; the "serious" bands are ours. Its definition of an
impact, eight samples in a row past a limit, also calls.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.methods.base import Method, MethodSettings
from crashcall_detection.methods.rider import AX, AY, CONTACTS, ROLL, SPEED, RiderInputs, Tally
from crashcall_detection.methods.signals import Floats, telling
from crashcall_schemas.block import Block
from crashcall_schemas.events import Direction, Severity

Bands = tuple[PositiveFloat, PositiveFloat]  # past the first scores 1, and past both 2
Scores = NDArray[np.int_]

_CAUSES = ("an impact from ahead or behind", "an impact from the side", "a fast roll", "rider off")


class MotoEcall(Method):
    class Settings(MethodSettings):
        x_g: Bands = Field(
            (20, 40),
            description="The forward accelerations that score 1 and 2. The first is the thesis's.",
        )
        y_g: Bands = Field((15, 30), description="The same for sideways acceleration.")
        roll_dps: Bands = Field((300, 600), description="The same for the roll rate.")
        contacts_left: tuple[NonNegativeInt, NonNegativeInt] = Field(
            (1, 0), description="So few rider contacts score 1 and 2."
        )
        min_speed_kmh: NonNegativeFloat = Field(
            5, description="The thesis's speed above which contacts count."
        )
        impact_ms: PositiveFloat = Field(
            8, description="The thesis's length of an impact, which calls whatever the sum."
        )
        limit: PositiveFloat = Field(20, description="The thesis's sum of scores that calls.")
        reset_ms: NonNegativeFloat = Field(10, description="A longer run of zeros clears the sum.")
        severity: Severity = Field(
            "moderate", description="The severity of every crash that it finds."
        )

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._settings = settings = self.Settings.of(profile)
        self._bands = np.array([settings.x_g, settings.y_g, settings.roll_dps])
        self._inputs = RiderInputs()
        self._sum = Tally(settings.reset_ms / 1000)
        self._impacts = (Tally(), Tally())  # along x and y

    def _judge(self, block: Block) -> None:
        stretch = self._inputs.read(block)
        scores = self._scores(stretch.inputs)
        sums, since_s = self._sum.add(stretch, scores.sum(axis=1))
        calls = sums >= self._settings.limit
        for axis, impact in enumerate(self._impacts):
            calls |= impact.add(stretch, scores[:, axis] > 0)[0] >= self._settings.impact_ms
        level_g = np.nan_to_num(stretch.inputs[:, [AX, AY]])
        for index in telling(calls, block.rate_hz, np.square(level_g).sum(axis=1)):
            times_s = since_s.item(index), stretch.time_s(index)
            self._alarm(self._verdict(*times_s, level_g[index], scores[index].tolist()))

    def _scores(self, inputs: Floats) -> Scores:
        """0, 1 or 2 for x, y, roll and contacts."""
        motion = np.abs(inputs[:, [AX, AY, ROLL], None]) > self._bands
        moving = inputs[:, [SPEED], None] > self._settings.min_speed_kmh
        let_go = moving & (inputs[:, [CONTACTS], None] <= self._settings.contacts_left)
        scores: Scores = np.concatenate([motion, let_go], axis=1).sum(axis=2)
        return scores

    def _verdict(self, since_s: float, at_s: float, level_g: Floats, scores: list[int]) -> Verdict:
        ax_g, ay_g = level_g.tolist()
        return Verdict(
            since_s,
            at_s,
            self._settings.severity,
            tuple(cause for cause, score in zip(_CAUSES, scores, strict=True) if score),
            direction=_side_struck(ax_g, ay_g) if any(scores[:2]) else None,
            peak_g=float(np.hypot(ax_g, ay_g)) or None,
        )


def _side_struck(ax_g: float, ay_g: float) -> Direction:
    if abs(ax_g) >= abs(ay_g):
        return "front" if ax_g < 0 else "rear"
    return "left" if ay_g < 0 else "right"
