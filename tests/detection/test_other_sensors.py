"""A slower or narrower sensor, a missing gyro or a rough start must not change the answer."""

from dataclasses import replace

import numpy as np
import pytest

from crashcall_detection.calibration import Calibration
from crashcall_detection.findings import Profile
from crashcall_detection.fusion.scene import Scene
from crashcall_schemas.block import Block
from tests.detection.judging import crashes, level, with_pulse


def severities(accel_g, rate_hz=100, speeds_kmh=None, vehicle="car"):
    seconds = np.split(accel_g.astype("f4"), len(accel_g) // rate_hz)
    blocks = [Block("b", n, n, rate_hz, second) for n, second in enumerate(seconds)]
    if speeds_kmh:
        blocks = [replace(b, speed_kmh=kmh) for b, kmh in zip(blocks, speeds_kmh, strict=True)]
    return [verdict.severity for verdict in crashes(blocks, vehicle)]


def test_a_dropped_unit_whose_click_straddles_two_slow_samples_is_no_rollover():
    accel_g = level(12, 25)
    accel_g[100:115] = (0, 0, 0.1)
    accel_g[115:117] = [(0, 0, -3.5), (0, 0, -10)]
    accel_g[117:] = (0, 0, -1)
    accel_g[117:131:2] = (0.5, 0, -2)
    assert set(severities(accel_g, 25, [60] * 12)) <= {"minor"}


@pytest.mark.parametrize(("braking_g", "severity"), [(0, "severe"), (0.9, "moderate")])
def test_a_halt_over_two_readings_makes_a_clipped_blow_severe_unless_brakes_did_it(
    braking_g, severity
):
    accel_g = level(12)
    accel_g[550:700, 0] = -braking_g
    accel_g[550:560, 0] = [-2, -3, -3, *[-4] * 4, -3, -3, -2]
    assert severities(accel_g, 100, [57] * 5 + [29] + [0] * 6) == [severity]


def test_a_parked_two_wheeler_without_a_gyro_that_topples_onto_a_hard_floor_is_minor():
    accel_g, lean = level(12), np.linspace(0, np.pi / 2, 80)
    accel_g[400:480] = 0.8 * np.c_[0 * lean, np.sin(lean), np.cos(lean)]
    accel_g[480:] = (0, 1, 0)
    accel_g[480:487, 1] = [4, 10, 15, 16.5, 14, 9, 4]
    assert severities(accel_g, vehicle="motorcycle") == ["minor"]


def test_first_samples_that_point_sideways_on_rough_ground_are_not_taken_for_gravity():
    accel_g = level(3) + np.random.default_rng(0).normal(0, 0.5, (300, 3))
    blocks = [Block("b", 0, 0, 100, accel_g.astype("f4"))]
    scene = Scene(blocks, Profile(), Calibration(gravity=(0, 1, 0)), final=False)
    assert scene.up[2] > 0.95


@pytest.mark.parametrize(("pinned", "severity"), [(7, "severe"), (3, "moderate")])
def test_a_push_that_fills_the_range_for_as_long_as_an_impact_lasts_is_severe(pinned, severity):
    accel_g = level(12)
    accel_g[500:515, 1] = [1.5, 2, 2.5, 3] + [4] * pinned + [2] * (11 - pinned)
    assert severities(accel_g, speeds_kmh=[0] * 12) == [severity]


@pytest.mark.parametrize(("speeds_kmh", "expected"), [([29] + [0] * 6, ["severe"]), ([57] * 7, [])])
def test_one_snapshot_at_full_scale_is_believed_if_the_vehicle_halts(speeds_kmh, expected):
    accel_g = level(12, 10)
    accel_g[55, 0] = -16
    assert severities(accel_g, 10, [57] * 5 + speeds_kmh) == expected


@pytest.mark.parametrize(
    ("rate_hz", "shakes_on", "expected"),
    [(10, False, ["moderate"]), (10, True, []), (100, False, [])],
)
def test_a_speed_collapse_counts_if_the_pulse_can_have_fallen_between_samples(
    rate_hz, shakes_on, expected
):
    accel_g = level(12, rate_hz)
    shaken = accel_g[: None if shakes_on else 5 * rate_hz]
    shaken += np.random.default_rng(0).normal(0, 0.05, shaken.shape)
    assert severities(accel_g, rate_hz, [60] * 5 + [0] * 7) == expected


def test_a_blow_is_not_lost_when_it_runs_into_a_larger_one():
    accel_g = with_pulse(with_pulse(level(12), 400, 20), 500, 30)
    accel_g[400:510, 1] = 1.4 * (-1) ** np.arange(110)
    [verdict] = crashes([Block("b", 0, 0, 100, accel_g)])
    assert (round(verdict.impact_s, 1), verdict.impacts) == (4.0, 2)
