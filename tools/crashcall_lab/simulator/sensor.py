"""What a unit records of a drive: turned, biased, noisy, clipped and sampled."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from crashcall_lab.simulator.drive import Drive, Flag, Floats
from crashcall_schemas.block import Block
from crashcall_schemas.events import Direction
from crashcall_schemas.registry import VehicleType

Expect = Literal["severe", "crash", "minor", "none"]

_SHAKE_HZ = 50  # the road's shaking is drawn at this rate, so its band does not depend on the unit


@dataclass(frozen=True, slots=True)
class Sensor:
    rate_hz: float = 100.0
    range_g: float = 200.0
    noise_g: float = 0.004
    bias_g: float = 0.02
    mounting: tuple[float, float, float] = (0.0, 0.0, 0.0)  # roll, pitch and yaw in degrees
    gyro: bool = True
    speed: bool = True
    speed_hz: float = 1.0
    speed_lag_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Truth:
    vehicle: VehicleType
    expect: Expect  # "crash" is any severity, and "minor" nothing above it
    impact_s: float | None = None
    delta_v_kmh: float | None = None
    direction: Direction | None = None
    rollover: bool = False


@dataclass(frozen=True, slots=True)
class Run:
    truth: Truth
    sensor: Sensor
    accel_g: Floats
    gyro_dps: Floats
    speed_kmh: Floats  # NaN between readings
    flags: dict[Flag, Floats]  # NaN until first read
    logged: list[tuple[int, int]]  # stretches of samples that no frame reaches beyond

    @property
    def duration_s(self) -> float:
        return len(self.accel_g) / self.sensor.rate_hz

    def blocks(
        self, frame_s: float = 1.0, start_s: float = 0.0, boot: str = "simulated", seq: int = 0
    ) -> Iterator[Block]:
        rate_hz = self.sensor.rate_hz
        size = max(1, round(frame_s * rate_hz))
        accel_g, gyro_dps = self.accel_g.astype(np.float32), self.gyro_dps.astype(np.float32)
        read_at = np.flatnonzero(np.isfinite(self.speed_kmh))
        for first, last in self.logged:
            for start in range(first, last, size):
                stop = min(start + size, last)
                block = Block(boot, seq, start_s + start / rate_hz, rate_hz, accel_g[start:stop])
                block.gyro_dps = gyro_dps[start:stop] if self.sensor.gyro else None
                newest = read_at.searchsorted(stop) - 1
                if newest >= 0 and read_at[newest] >= start:
                    block.speed_kmh = float(self.speed_kmh[read_at[newest]])
                self._add_flags(block, start, stop)
                yield block
                seq += 1

    def _add_flags(self, block: Block, start: int, stop: int) -> None:
        for flag, values in self.flags.items():
            if math.isnan(values[stop - 1]):
                continue
            if flag in ("airbag", "vibration"):
                setattr(block, flag, bool((values[start:stop] > 0).any()))
            else:
                setattr(block, flag, round(values[stop - 1]))


def record(drive: Drive, sensor: Sensor, expect: Expect = "none", rollover: bool = False) -> Run:
    rng = drive.rng
    accel_g, gyro_dps = (
        _sampled(values, drive.rate_hz, sensor.rate_hz) @ _rotation(*sensor.mounting)
        for values in _felt(drive)
    )
    accel_g += rng.normal(0, sensor.bias_g / 2, 3) + rng.normal(0, sensor.noise_g, accel_g.shape)
    gyro_dps += rng.normal(0, 0.3, 3) + rng.normal(0, 0.2, gyro_dps.shape)
    accel_g = accel_g.clip(-sensor.range_g, sensor.range_g)
    times_s = np.arange(len(accel_g)) / sensor.rate_hz
    flags: dict[Flag, Floats] = {}
    for time_s, flag, value in drive.flags:
        flags.setdefault(flag, np.full(len(times_s), np.nan))[times_s >= time_s] = value
    logged = _apply_faults(drive, sensor, accel_g)
    if "airbag" in flags and (fired := int((flags["airbag"] > 0).argmax())):
        logged = _cut_at(logged, fired + 1)  # a unit sends that news at once
    truth = Truth(
        drive.vehicle, expect, drive.impact_s, drive.delta_v_kmh, drive.direction, rollover
    )
    return Run(truth, sensor, accel_g, gyro_dps, _speeds(drive, sensor, times_s), flags, logged)


def _felt(drive: Drive) -> tuple[Floats, Floats]:
    """Acceleration with gravity, and rotation, on the axes of a perfectly mounted unit."""
    accel_g, roll_deg, yaw_dps, shake_g = (
        np.concatenate([getattr(leg, name) for leg in drive.legs])
        for name in ("accel_g", "roll_deg", "yaw_dps", "shake_g")
    )
    knots = np.arange(len(accel_g)) * _SHAKE_HZ / drive.rate_hz
    draws = drive.rng.normal(0, 1.2, (3, int(knots[-1]) + 2)) * [[0.7], [0.7], [1]]
    shaking = np.stack([np.interp(knots, np.arange(len(axis)), axis) for axis in draws])
    ahead, left, up = accel_g.T + shaking * shake_g + [[0], [0], [1]]
    cos, sin = np.cos(np.radians(roll_deg)), np.sin(np.radians(roll_deg))
    felt_g = np.stack([ahead, left * cos + up * sin, up * cos - left * sin], axis=1)
    roll_dps = np.gradient(roll_deg) * drive.rate_hz
    return felt_g, np.stack([roll_dps, yaw_dps * sin, yaw_dps * cos], axis=1)


def _sampled(values: Floats, from_hz: float, to_hz: float) -> Floats:
    """Each sample is the mean over its period, as behind a sensor's own filter."""
    if from_hz == to_hz:
        return values
    edges = np.arange(int(len(values) * to_hz / from_hz) + 1) * from_hz / to_hz
    sums = np.vstack([np.zeros(3), values.cumsum(axis=0)])
    at_edges = np.stack([np.interp(edges, np.arange(len(sums)), axis) for axis in sums.T], axis=1)
    return np.diff(at_edges, axis=0) * to_hz / from_hz


def _rotation(roll_deg: float, pitch_deg: float, yaw_deg: float) -> Floats:
    rotation = np.eye(3)
    for angle_deg, (a, b) in ((yaw_deg, (0, 1)), (pitch_deg, (2, 0)), (roll_deg, (1, 2))):
        turn, angle = np.eye(3), math.radians(angle_deg)
        turn[a, a] = turn[b, b] = math.cos(angle)
        turn[a, b], turn[b, a] = -math.sin(angle), math.sin(angle)
        rotation = rotation @ turn
    return rotation


def _speeds(drive: Drive, sensor: Sensor, times_s: Floats) -> Floats:
    readings = np.full(len(times_s), np.nan)
    if sensor.speed:
        true_kmh = np.concatenate([leg.speed_kmh for leg in drive.legs])
        every = max(1, round(sensor.rate_hz / sensor.speed_hz))
        moments = (times_s[every - 1 :: every] - sensor.speed_lag_s) * drive.rate_hz
        readings[every - 1 :: every] = true_kmh[moments.clip(0).astype(int)].round(1)
    return readings


def _apply_faults(drive: Drive, sensor: Sensor, accel_g: Floats) -> list[tuple[int, int]]:
    """Spoils the samples in place, and returns those that were logged at all."""
    logged, resumed = [], 0
    for from_s, until_s, fault in drive.faults:
        start = round(from_s * sensor.rate_hz)
        stop = max(start + 1, round(until_s * sensor.rate_hz))
        if fault == "gap":
            logged.append((resumed, start))
            resumed = stop
        elif fault == "unknown":
            accel_g[start:stop] = np.nan
        else:
            axes = slice(None) if fault == "full_scale" else slice(1)
            accel_g[start:stop, axes] = drive.either_way() * min(sensor.range_g, 16)
    return [*logged, (resumed, len(accel_g))]


def _cut_at(stretches: list[tuple[int, int]], sample: int) -> list[tuple[int, int]]:
    parts = (((a, min(b, sample)), (max(a, sample), b)) for a, b in stretches)
    return [(first, last) for pair in parts for first, last in pair if first < last]
