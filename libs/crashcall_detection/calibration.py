"""What a detector remembers beyond its lead-in: how the unit is mounted, and who is aboard."""

from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict

from crashcall_detection.trip import Trip
from crashcall_schemas.block import Block

Vector = tuple[float, float, float]

LEVEL: Vector = (0.0, 0.0, 1.0)
_AIRBAG_FORGOTTEN_S = 60.0
_AIRBAG_ACROSS_BOOTS_S = 600.0


class Cabin(NamedTuple):
    """Slow readings that outlast the lead-in, with their times on the unit's clock."""

    occupants: int | None = None
    occupants_s: float = 0.0
    pulse_s: float | None = None  # when the belt last read a pulse
    airbag_boot: str | None = None  # set while the airbag keeps reading as fired
    airbag_s: float = 0.0

    def after(self, block: Block) -> "Cabin":
        cabin = self
        if block.occupants is not None:
            cabin = Cabin(block.occupants, block.time_s, *cabin[2:])
        elif cabin.occupants == 0 and (block.speed_kmh or 0) > 5:
            cabin = cabin._replace(occupants=None)
        if block.heart_rate_bpm:
            cabin = Cabin(*cabin[:2], block.time_s, *cabin[3:])
        if block.airbag:
            return cabin._replace(airbag_boot=block.boot, airbag_s=block.time_s)
        if cabin.airbag_boot and (
            block.airbag is not None or block.time_s > cabin.airbag_s + _AIRBAG_FORGOTTEN_S
        ):
            return cabin._replace(airbag_boot=None)
        return cabin

    def airbag_was_out(self, block: Block) -> bool:
        """Whether a fired airbag in this block would be old news."""
        if self.airbag_boot in (None, block.boot):
            return self.airbag_boot is not None
        return abs(block.time_s - self.airbag_s) < _AIRBAG_ACROSS_BOOTS_S


class Fit(NamedTuple):
    """Running means for the line `acceleration = gravity + forward * speed's slope`, all in g."""

    weight_s: float = 0.0
    accel: Vector = (0.0, 0.0, 0.0)
    slope: float = 0.0
    slope_squared: float = 0.0
    slope_accel: Vector = (0.0, 0.0, 0.0)


class Calibration(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore")

    version: Literal[1] = 1
    gravity: Vector | None = None  # what the unit reads at rest, in g
    forward: Vector | None = None
    former_gravity: Vector | None = LEVEL  # before it last tipped, to know when it is put back
    fit: Fit = Fit()
    learned_to: tuple[str, int, float] = ("", 0, 0.0)  # boot, seq and time: a replay counts once
    cabin: Cabin = Cabin()
    trip: Trip | None = None  # of a phone that has told its speed

    def to_json(self) -> str:
        return self.model_dump_json()

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Raises ValueError if the text is not a calibration of this version."""
        return cls.model_validate_json(text)
