"""Drives from the simulator. Those for training and those for scoring never share a seed."""

import math
from collections.abc import Iterator
from functools import partial

from crashcall_lab.evaluation.index import LabelledDrive
from crashcall_lab.simulator import SCENARIOS, THESIS_SITUATIONS, hard_driving, simulate
from crashcall_schemas.registry import VehicleType

MAX_SEEDS = 1000

_TRAINING_SEEDS = range(MAX_SEEDS, MAX_SEEDS + 6)
_TRIP_HOURS = 0.25


def scenario_drives(seeds: int) -> list[LabelledDrive]:
    return [_drive(name, seed) for name in SCENARIOS for seed in range(seeds)]


def training_drives() -> list[LabelledDrive]:
    """The thesis's situations, and rougher riding than its three normal ones."""
    names = (*THESIS_SITUATIONS, "motorcycle-leans", "potholes", "kerb", "speed-bump")
    return [_drive(name, seed) for name in names for seed in _TRAINING_SEEDS]


def _drive(name: str, seed: int) -> LabelledDrive:
    truth = simulate(name, seed).truth  # and again for its blocks, rather than hold every run
    return LabelledDrive(
        name=f"{name}, seed {seed}",
        origin="simulated motorcycles" if truth.vehicle == "motorcycle" else "simulated cars",
        fingerprint=f"simulated:{name}:{seed}",
        blocks=lambda: simulate(name, seed).blocks(),
        vehicle=truth.vehicle,
        expect=truth.expect,
        impact_s=truth.impact_s,
        delta_v_kmh=truth.delta_v_kmh,
    )


def long_drives(hours: float) -> Iterator[LabelledDrive]:
    """Every fourth trip is on a motorcycle."""
    for seed in range(math.ceil(hours / _TRIP_HOURS)):
        vehicle: VehicleType = "motorcycle" if seed % 4 == 3 else "car"
        trip_hours = min(_TRIP_HOURS, hours - seed * _TRIP_HOURS)
        yield LabelledDrive(
            name=f"hard driving, seed {seed}",
            origin="simulated hard driving",
            fingerprint=f"simulated:hard-driving:{seed}",
            blocks=partial(hard_driving, trip_hours, seed, vehicle),
            vehicle=vehicle,
            expect="minor",
        )
