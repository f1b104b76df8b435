from dataclasses import replace

import numpy as np
import pytest

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile
from crashcall_lab.simulator import SCENARIOS, hard_driving, simulate
from crashcall_schemas.block import Block
from tests.detection.judging import check, crashes, drive, frames, gist, level

CRASHES = [name for name, s in SCENARIOS.items() if s.expect in ("severe", "crash")]
OTHER_SENSORS = {
    "10 Hz": {"rate_hz": 10},
    "25 Hz": {"rate_hz": 25},
    "400 Hz": {"rate_hz": 400},
    "any mounting": {"rate_hz": 100, "mounting": (130, 40, -70)},
    "accelerometer alone": {"rate_hz": 100, "speed": False, "gyro": False},
    "16 g and a lagging speed": {"rate_hz": 100, "range_g": 16, "speed_lag_s": 1.2},
}


def judged(name, seed=0, **sensor):
    run = simulate(name, seed, replace(SCENARIOS[name].sensor, **sensor))
    return run.truth, crashes(run.blocks(), run.truth.vehicle)


@pytest.mark.parametrize("name", SCENARIOS)
def test_each_scenario_gets_its_verdict_and_measurements(name):
    truth, verdicts = judged(name)
    check(verdicts, truth.expect, truth.impact_s, truth.delta_v_kmh, truth.direction)
    if name in CRASHES:
        assert verdicts[0].severity != "minor"
        assert verdicts[0].rollover == truth.rollover
        assert verdicts[0].reasons


@pytest.mark.parametrize("sensor", OTHER_SENSORS)
def test_other_sensors_find_the_same_crashes(sensor):
    for name in SCENARIOS:
        if not name.startswith("thesis-front-side"):
            truth, verdicts = judged(name, 1, **OTHER_SENSORS[sensor])
            print(name, verdicts)
            check(verdicts, truth.expect, truth.impact_s)


@pytest.mark.parametrize("rate_hz", [100, 200, 1000, 8000])
@pytest.mark.parametrize("name", ["left-severe", "rear-moderate"])
def test_delta_v_and_direction_hold_from_100_hz_up_in_any_mounting(name, rate_hz):
    truth, verdicts = judged(name, 2, rate_hz=rate_hz, mounting=(-60, 75, 160))
    check(verdicts, truth.expect, truth.impact_s, truth.delta_v_kmh, truth.direction)


@pytest.mark.parametrize("name", ["front-severe", "brakes-then-hits", "thesis-side-moving"])
def test_a_severe_impact_comes_from_the_block_that_decides_it(name):
    run = simulate(name)
    detector = Detector(Profile(run.truth.vehicle))
    block, [verdict] = next((b, found) for b in run.blocks(0.02) if (found := detector.feed(b)))
    assert verdict.severity == "severe"
    assert block.time_s <= verdict.decided_s <= block.end_s + 1e-4
    assert verdict.decided_s - run.truth.impact_s < 0.15


def test_two_impacts_within_five_seconds_are_one_crash():
    _, [verdict] = judged("two-impacts")
    assert (verdict.impacts, verdict.severity, verdict.direction) == (2, "severe", "front")


def test_impacts_further_apart_are_two_crashes():
    script = drive(100).cruise(3).hit(15, 90).cruise(6).hit(40).cruise(1)
    assert gist(crashes(frames(script))) == [
        ("moderate", "left", False),
        ("severe", "front", False),
    ]


@pytest.mark.parametrize(
    ("roll_deg", "side"), [(90, "right"), (-90, "left"), (180, "roof"), (360, "wheels")]
)
def test_a_rollover_is_severe_and_names_the_resting_side(roll_deg, side):
    script = drive(70).cruise(4).slide(0.5, 0.4, roll_deg, 2).slide(0.5, 0.2).cruise(8)
    [verdict] = crashes(frames(script))
    assert (verdict.severity, verdict.rollover, verdict.resting_side) == ("severe", True, side)


def test_a_rollover_is_found_though_the_receiver_repeats_its_last_speed():
    blocks = frames(drive(70).cruise(4).slide(0.5, 0.4, 180, 2).slide(0.5, 0.2).cruise(8))
    [verdict] = crashes([replace(block, speed_kmh=70) for block in blocks])
    assert verdict.rollover


def test_a_knock_is_minor_if_the_car_drives_on_and_moderate_if_it_stops():
    assert gist(crashes(frames(drive(60).cruise(4).hit(10).cruise(10))))[0][0] == "minor"
    stops = drive(60).cruise(4).hit(10).cruise(0.5).change_speed(0, 0.4).cruise(4)
    assert gist(crashes(frames(stops))) == [("moderate", "front", False)]


def test_a_clipped_pulse_is_flagged_as_a_lower_bound():
    [verdict] = crashes(frames(drive(80).cruise(4).hit(70).cruise(2), range_g=16))
    assert verdict.clipped
    assert verdict.lower_bound
    assert 24 < verdict.delta_v_kmh < 60
    assert "at least" in verdict.reasons[0]


def test_the_speed_shows_a_severe_crash_that_a_2_g_sensor_cannot():
    [verdict] = crashes(frames(drive(70).cruise(4.4).hit(70, 0, 0.12).cruise(5), range_g=2))
    assert (verdict.severity, verdict.clipped) == ("severe", True)


def test_a_unit_torn_from_its_mount_does_not_hide_the_crash():
    script = drive(50).cruise(4).hit(18).fly(0.3, 150).land(10, 0.02).slide(0.6, 0.05).cruise(8)
    [verdict] = crashes(frames(script))
    assert (verdict.severity, verdict.rollover) == ("moderate", False)


def test_a_crash_soon_after_the_mount_slipped_is_found():
    script = drive(80).cruise(4).turn(90, 0.2).cruise(3).hit(40, 90).slide(0.6, 0.05).cruise(4)
    [verdict] = crashes(frames(script))
    assert verdict.severity == "severe"
    assert verdict.delta_v_kmh == pytest.approx(40, abs=4)


def test_a_car_that_falls_silent_in_mid_air_is_reported():
    assert gist(crashes(frames(drive(80).cruise(4).fly(2)))) == [("moderate", None, False)]


@pytest.mark.parametrize("frame_s", [0.05, 1])
@pytest.mark.parametrize("range_g", [2, 4, 8, 16])
def test_an_axis_stuck_at_full_scale_is_no_crash(range_g, frame_s):
    script = drive(60).cruise(4.8).fault("stuck", 1.5).cruise(10)
    assert crashes(frames(script, frame_s, range_g=range_g)) == []


@pytest.mark.parametrize(("level_g", "clipped"), [(8, True), (16, True), (20, False), (30, False)])
def test_a_plain_rectangular_pulse_is_believed(level_g, clipped):
    accel_g = level(1)
    accel_g[40:50, 0] = -level_g
    [verdict] = crashes([Block("b", 0, 0, 100, accel_g, speed_kmh=57)])
    assert (verdict.severity, verdict.clipped) == ("severe", clipped)


def test_a_pulse_clipped_for_most_of_its_length_is_rated_by_its_likely_size():
    [verdict] = crashes(frames(drive().cruise(4).hit(32, 90, 0.08).cruise(3), range_g=8))
    assert verdict.severity == "severe"
    assert verdict.delta_v_kmh < 24


def test_a_standing_car_is_struck_and_its_unit_falls_off():
    script = drive().cruise(4).hit(16, 180, 0.06).turn(100, 0.2).cruise(8)
    assert gist(crashes(frames(script, speed=False))) == [("moderate", "rear", False)]


def test_a_sudden_swerve_at_the_limit_of_grip_is_no_knock():
    accel_g = level(3)
    accel_g[100:160, 1] = 1.2 + 0.2 * (-1) ** np.arange(60)
    assert crashes([Block("b", 0, 0, 100, accel_g)]) == []


@pytest.mark.parametrize(("vehicle", "roll_deg"), [("car", 180), ("motorcycle", 85)])
def test_without_speed_an_overturn_on_a_very_smooth_road_is_still_a_crash(vehicle, roll_deg):
    script = drive(70, vehicle)
    script.road_g = 0
    script.cruise(4).slide(0.4, 0.3, roll_deg, 1.2).slide(0.5, 0.3).cruise(8)
    [verdict] = crashes(frames(script, speed=False), vehicle)
    assert verdict.severity != "minor"


def test_a_sensor_that_reads_zeros_is_no_fall():
    blocks = frames(drive(60, "motorcycle").cruise(20), speed=False)
    for block in blocks[6:]:
        block.accel_g[:] = 0
    assert crashes(blocks, "motorcycle") == []


@pytest.mark.parametrize("vehicle", ["car", "motorcycle"])
def test_hard_driving_raises_nothing_above_minor(vehicle):
    check(crashes(hard_driving(1, seed=7, vehicle=vehicle), vehicle), "minor")
