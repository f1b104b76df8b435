"""A vehicle's motion, built up one manoeuvre after another.

It is kinematics only: accelerations are prescribed, and speed and attitude follow from them.
Accelerations are in g and in the road's frame: ahead, left, up, without gravity.
"""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_schemas.events import Direction
from crashcall_schemas.registry import VehicleType

Floats = NDArray[np.float64]
Flag = Literal["airbag", "vibration", "heart_rate_bpm", "rider_contacts", "occupants"]
Fault = Literal["full_scale", "stuck", "gap", "unknown"]

_ENGINE_G = 0.003
_SIDES: tuple[Direction, ...] = ("front", "left", "rear", "right")


@dataclass(frozen=True, slots=True)
class Leg:
    accel_g: Floats  # (samples, 3)
    roll_deg: Floats  # of the unit, to the right
    speed_kmh: Floats
    yaw_dps: Floats
    shake_g: Floats


class Drive:
    def __init__(
        self,
        rng: np.random.Generator,
        vehicle: VehicleType = "car",
        speed_kmh: float = 0.0,
        rate_hz: int = 1000,
    ) -> None:
        self.rng, self.vehicle, self.rate_hz = rng, vehicle, rate_hz
        self.speed_kmh = speed_kmh
        self.roll_deg = 0.0
        self.road_g = self.between(0.02, 0.06)  # how much the road shakes it at 50 km/h
        self.time_s = 0.0
        self.legs: list[Leg] = []
        self.flags: list[tuple[float, Flag, float]] = []
        self.faults: list[tuple[float, float, Fault]] = []
        self.impact_s: float | None = None
        self.delta_v_kmh: float | None = None
        self.direction: Direction | None = None

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def either_way(self) -> int:
        return int(self.rng.choice([-1, 1]))

    def read(self, flag: Flag, value: float) -> Self:
        """A slow sensor reads this from now on."""
        self.flags.append((self.time_s, flag, value))
        return self

    def fault(self, fault: Fault, duration_s: float) -> Self:
        """The sensor fails like this for a while, starting now."""
        self.faults.append((self.time_s, self.time_s + duration_s, fault))
        return self

    def crash_begins(self) -> Self:
        self.impact_s = self.time_s if self.impact_s is None else self.impact_s
        return self

    def cruise(self, duration_s: float) -> Self:
        return self._add(self._still(duration_s))

    def change_speed(self, to_kmh: float, peak_g: float, *, pothole_g: float = 0.0) -> Self:
        change_kmh = to_kmh - self.speed_kmh
        ramp_s = self.between(0.1, 0.4)
        accel_g = self._still(abs(change_kmh) / (peak_g * KMH_PER_G_S) + ramp_s)
        shape = self._plateau(len(accel_g), ramp_s)
        accel_g[:, 0] = shape * change_kmh / (shape.sum() / self.rate_hz * KMH_PER_G_S)
        jolt_g = self._pothole(pothole_g)[: len(accel_g) // 2]
        at = int(self.rng.integers(len(accel_g) - len(jolt_g)))
        accel_g[at : at + len(jolt_g)] += jolt_g
        return self._add(accel_g)

    def corner(self, lateral_g: float, duration_s: float) -> Self:
        """Positive is to the left. A motorcycle leans until it feels no sideways force."""
        accel_g = self._still(duration_s)
        accel_g[:, 1] = lateral_g * self._plateau(len(accel_g), min(0.8, duration_s / 2))
        leans = self.vehicle == "motorcycle"
        roll_deg = -np.degrees(np.arctan(accel_g[:, 1])) if leans else 5 * accel_g[:, 1]
        return self._add(accel_g, roll_deg, turning=True)

    def pothole(self, peak_g: float) -> Self:
        return self._add(self._pothole(peak_g), moves=False)

    def jolt(self, peak_g: tuple[float, float, float], duration_s: float) -> Self:
        """A push that the suspension, or the unit's mount, gives back."""
        return self._add(self._rebounding(np.array(peak_g), duration_s), moves=False)

    def hit(self, delta_v_kmh: float, from_deg: float = 0.0, duration_s: float = 0.1) -> Self:
        """A collision, struck from this bearing: 0 is the front and 90 the left side."""
        self.crash_begins()
        if delta_v_kmh > (self.delta_v_kmh or 0):
            nearest = round(from_deg / 90)
            self.delta_v_kmh = delta_v_kmh
            self.direction = _SIDES[nearest % 4] if abs(from_deg - 90 * nearest) < 35 else None
        phase = self._phase(duration_s)
        ringing = 1 + 0.3 * np.sin(2 * np.pi * self.between(40, 90) * duration_s * phase)
        shape = np.sin(np.pi * phase ** self.between(0.75, 1.3)) * ringing
        shape *= delta_v_kmh / (shape.sum() / self.rate_hz * KMH_PER_G_S)
        bearing = math.radians(from_deg)
        accel_g = np.outer(shape, [-math.cos(bearing), -math.sin(bearing), 0])
        accel_g[:, 2] = 0.15 * shape.max() * np.sin(4 * np.pi * phase)
        return self._add(accel_g)

    def slide(
        self, slowing_g: float, shake_g: float, roll_deg: float = 0.0, duration_s: float = 0.0
    ) -> Self:
        """Out of control, for this long or else until it stops, turning over by `roll_deg`."""
        accel_g = self._still(duration_s or self.speed_kmh / (slowing_g * KMH_PER_G_S))
        accel_g[:, 0] = -min(slowing_g, self.speed_kmh * self.rate_hz / len(accel_g) / KMH_PER_G_S)
        return self._add(accel_g, self._turn(roll_deg, len(accel_g)), shake_g)

    def turn(self, roll_deg: float, duration_s: float) -> Self:
        """The unit turns, whether or not the vehicle does."""
        accel_g = self._still(duration_s)
        return self._add(accel_g, self._turn(roll_deg, len(accel_g)))

    def fly(self, duration_s: float, roll_deg: float = 0.0) -> Self:
        accel_g = self._still(duration_s) - [0, 0, 1]
        return self._add(accel_g, self._turn(roll_deg, len(accel_g)), shake_g=0.01)

    def land(self, fall_kmh: float, duration_s: float) -> Self:
        shape = np.sin(np.pi * self._phase(duration_s))
        shape *= fall_kmh / (shape.sum() / self.rate_hz * KMH_PER_G_S)
        return self._add(np.outer(shape, [0, 0, 1]))

    def _add(
        self,
        accel_g: Floats,
        roll_deg: Floats | None = None,
        shake_g: float | None = None,
        *,
        turning: bool = False,
        moves: bool = True,
    ) -> Self:
        gained_kmh = moves * accel_g[:, 0].cumsum() * KMH_PER_G_S / self.rate_hz
        speed_kmh = np.maximum(self.speed_kmh + gained_kmh, 0)
        road_g = _ENGINE_G + self.road_g * np.sqrt(np.minimum(speed_kmh / 50, 2))
        yaw_dps = np.degrees(turning * accel_g[:, 1] * KMH_PER_G_S / np.maximum(speed_kmh, 5))
        roll_deg = self.roll_deg + (np.zeros(len(accel_g)) if roll_deg is None else roll_deg)
        shake = road_g if shake_g is None else np.full(len(accel_g), shake_g)
        self.legs.append(Leg(accel_g, roll_deg, speed_kmh, yaw_dps, shake))
        self.speed_kmh = float(speed_kmh[-1])
        self.roll_deg = self.roll_deg if turning else float(roll_deg[-1])
        self.time_s += len(accel_g) / self.rate_hz
        return self

    def _still(self, duration_s: float) -> Floats:
        return np.zeros((max(2, round(duration_s * self.rate_hz)), 3))

    def _phase(self, duration_s: float) -> Floats:
        count = max(2, round(duration_s * self.rate_hz))
        return (np.arange(count) + 0.5) / count

    def _plateau(self, count: int, ramp_s: float) -> Floats:
        from_ends = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
        return np.minimum(from_ends / (ramp_s * self.rate_hz), 1)

    def _turn(self, roll_deg: float, count: int) -> Floats:
        done: Floats = (1 - np.cos(np.pi * np.arange(1, count + 1) / count)) / 2
        return roll_deg * done

    def _rebounding(self, peak_g: Floats, duration_s: float) -> Floats:
        push, back = (np.sin(np.pi * self._phase(s)) for s in (duration_s, 4 * duration_s))
        return np.outer(np.concatenate([push, -back * push.sum() / back.sum()]), peak_g)

    def _pothole(self, peak_g: float) -> Floats:
        direction = np.array([-self.between(0.2, 0.5), self.between(-0.25, 0.25), 1])
        return self._rebounding(peak_g * direction, self.between(0.02, 0.05))
