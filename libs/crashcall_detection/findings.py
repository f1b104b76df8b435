"""What a detector is told about a vehicle, and what it finds."""

from dataclasses import dataclass
from typing import Self

from crashcall_schemas.events import Direction, RestingSide, Severity
from crashcall_schemas.registry import Algorithm, Axis, UnitKind, Vehicle, VehicleType

SAME_CRASH_S = 5.0  # impacts this close together are one crash (49 CFR 563)
KMH_PER_G_S = 9.80665 * 3.6


@dataclass(frozen=True, slots=True)
class Profile:
    vehicle: VehicleType = "car"
    speed_limit_kmh: float | None = None
    forward: Axis | None = None
    algorithms: tuple[Algorithm, ...] = ("fusion",)
    tuning: tuple[object, ...] = ()  # the published methods' settings; see methods/base.py
    unit: UnitKind = "fixed"

    @classmethod
    def of(cls, vehicle: Vehicle, tuning: tuple[object, ...] = ()) -> Self:
        """For live use, where `fusion` always runs."""
        algorithms: dict[Algorithm, None] = dict.fromkeys(["fusion", *vehicle.algorithms])
        limit_kmh = vehicle.speed_limit_kmh
        return cls(
            vehicle.type, limit_kmh, vehicle.forward, tuple(algorithms), tuning, vehicle.unit
        )


@dataclass(frozen=True, slots=True)
class Verdict:
    """A crash as it is known so far. A later verdict with the same `impact_s` replaces it."""

    impact_s: float  # when its first impact began, on the unit's clock
    decided_s: float  # when it reached this severity
    severity: Severity
    reasons: tuple[str, ...]
    delta_v_kmh: float | None = None
    direction: Direction | None = None
    peak_g: float | None = None
    lower_bound: bool = False  # the sensor clipped, or the data ends inside the pulse
    clipped: bool = False
    rollover: bool = False
    resting_side: RestingSide | None = None
    impacts: int = 1
    occupants: int | None = None
    speed_kmh: float | None = None  # just before the impact


@dataclass(frozen=True, slots=True)
class OverSpeed:
    time_s: float
    text: str
    speed_kmh: float | None = None
    limit_kmh: float | None = None


Finding = Verdict | OverSpeed
