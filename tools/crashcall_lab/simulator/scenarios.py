"""Every named scenario, with what a detector should make of it."""

import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from crashcall_lab.simulator import cars, motorcycles, nuisances
from crashcall_lab.simulator.drive import Drive
from crashcall_lab.simulator.sensor import Expect, Run, Sensor, record
from crashcall_schemas.block import Block
from crashcall_schemas.registry import VehicleType

_TRIP_S = 600


@dataclass(frozen=True, slots=True)
class Scenario:
    script: Callable[[Drive], None]
    expect: Expect
    vehicle: VehicleType = "car"
    rollover: bool = False
    sensor: Sensor = field(default_factory=Sensor)  # unless another is asked for


def _thesis(script: Callable[[Drive], None], expect: Expect) -> Scenario:
    sensor = Sensor(rate_hz=1000, range_g=400, speed_hz=100)
    return Scenario(script, expect, "motorcycle", sensor=sensor)


def _struck(speed_kmh: float, from_deg: float, delta_v_kmh: float) -> Scenario:
    return _thesis(lambda d: motorcycles.collision(d, speed_kmh, from_deg, delta_v_kmh), "severe")


def _car_struck(from_deg: float, *, hard: bool, standing: bool = False) -> Scenario:
    delta_v_kmh = (28, 80) if hard else (10, 20)
    script = partial(cars.collision, from_deg=from_deg, delta_v_kmh=delta_v_kmh, standing=standing)
    return Scenario(script, "severe" if hard else "crash")


def _rollover(quarter_turns: int, shake_g: float) -> Scenario:
    return Scenario(lambda d: cars.rollover(d, quarter_turns, shake_g), "crash", rollover=True)


_THESIS = {
    "thesis-acceleration": _thesis(motorcycles.accelerates, "none"),
    "thesis-braking": _thesis(motorcycles.brakes, "none"),
    "thesis-curve": _thesis(motorcycles.curve, "none"),
    "thesis-frontal-120": _struck(120, 0, 115),
    "thesis-frontal-50": _struck(50, 0, 48),
    "thesis-rear-stopped": _struck(0, 180, 70),
    "thesis-rear-moving": _struck(50, 180, 45),
    "thesis-side-stopped": _struck(0, 90, 60),
    "thesis-side-moving": _struck(50, 270, 55),
    "thesis-front-side-30": _struck(60, 30, 55),
    "thesis-front-side-45": _struck(60, 45, 55),
    "thesis-front-side-70": _struck(60, 70, 55),
    "thesis-slide": _thesis(motorcycles.slide, "crash"),
    "thesis-road-exit": _thesis(motorcycles.leaves_the_road, "crash"),
}
THESIS_SITUATIONS = tuple(_THESIS)

SCENARIOS: dict[str, Scenario] = {
    "front-severe": _car_struck(0, hard=True),
    "left-severe": _car_struck(90, hard=True),
    "rear-severe": _car_struck(180, hard=True, standing=True),
    "right-severe": _car_struck(270, hard=True),
    "front-moderate": _car_struck(0, hard=False),
    "left-moderate": _car_struck(90, hard=False, standing=True),
    "rear-moderate": _car_struck(180, hard=False, standing=True),
    "right-moderate": _car_struck(270, hard=False),
    "brakes-then-hits": Scenario(cars.brakes_then_hits, "severe"),
    "two-impacts": Scenario(cars.two_impacts, "crash"),
    "airbag": Scenario(cars.airbag, "severe"),
    "light-knock": Scenario(cars.light_knock, "minor"),
    "parked-and-empty": Scenario(cars.parked_and_empty, "minor"),
    "rollover-onto-side": _rollover(1, 0.4),
    "rollover-onto-roof": _rollover(2, 0.4),
    "rollover-onto-wheels": _rollover(4, 0.4),
    "rollover-without-spike": _rollover(2, 0.05),
    "ditch": Scenario(cars.ditch, "crash"),
    "flight": Scenario(cars.flight, "crash"),
    "flight-into-a-bank": Scenario(cars.flight_into_a_bank, "severe"),
    "potholes": Scenario(nuisances.potholes, "none"),
    "kerb": Scenario(nuisances.kerb, "none"),
    "speed-bump": Scenario(nuisances.speed_bump, "none"),
    "humpback-bridge": Scenario(nuisances.humpback_bridge, "none"),
    "harsh-driving": Scenario(nuisances.harsh_driving, "none"),
    "slammed-door": Scenario(nuisances.slammed_door, "none"),
    "dropped-unit": Scenario(nuisances.dropped_unit, "none"),
    "slipping-mount": Scenario(nuisances.slipping_mount, "none"),
    "sensor-glitches": Scenario(nuisances.glitches, "none"),
    "gaps-in-the-log": Scenario(nuisances.gaps, "none"),
    "motorcycle-leans": Scenario(motorcycles.leans_hard, "none", "motorcycle"),
    "motorcycle-slides": Scenario(motorcycles.falls_without_contacts, "crash", "motorcycle"),
    "motorcycle-tips-over": Scenario(motorcycles.tips_over, "minor", "motorcycle"),
    **_THESIS,
}


def simulate(name: str, seed: int = 0, sensor: Sensor | None = None) -> Run:
    """One name and seed is the same motion, whatever sensor records it."""
    scenario = SCENARIOS[name]
    drive = Drive(np.random.default_rng([seed, zlib.crc32(name.encode())]), scenario.vehicle)
    scenario.script(drive)
    return record(drive, sensor or scenario.sensor, scenario.expect, scenario.rollover)


def hard_driving(hours: float, seed: int = 0, vehicle: VehicleType = "car") -> Iterator[Block]:
    """One-second blocks at 100 Hz from a unit mounted at random, made ten minutes at a time."""
    rng = np.random.default_rng(seed)
    roll_deg, pitch_deg, yaw_deg = rng.uniform(-180, 180, 3).tolist()
    sensor = Sensor(range_g=16, mounting=(roll_deg, pitch_deg, yaw_deg), speed_lag_s=0.5)
    seq, total = 0, math.ceil(hours * 3600)
    while seq < total:
        drive = Drive(rng, vehicle, rate_hz=100)
        nuisances.drives_hard(drive.cruise(2), _TRIP_S)
        drive.change_speed(0, 0.4).cruise(2 - drive.time_s % 1)
        for block in record(drive, sensor).blocks(start_s=seq, seq=seq):
            if block.seq == total:
                return
            yield block
            seq += 1
