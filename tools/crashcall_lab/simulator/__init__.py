"""A seeded simulator: a script moves a vehicle, and a model of a sensor records it."""

from crashcall_lab.simulator.drive import Drive
from crashcall_lab.simulator.routes import drive_along
from crashcall_lab.simulator.scenarios import (
    SCENARIOS,
    THESIS_SITUATIONS,
    Scenario,
    hard_driving,
    simulate,
)
from crashcall_lab.simulator.sensor import Expect, Run, Sensor, Truth, record

__all__ = [
    "SCENARIOS", "THESIS_SITUATIONS", "Drive", "Expect", "Run", "Scenario", "Sensor", "Truth",
    "drive_along", "hard_driving", "record", "simulate",
]  # fmt: skip
