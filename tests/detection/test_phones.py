"""A phone is armed by driving, and may be loose, handled or carried."""

from dataclasses import replace

import numpy as np
import pytest

from crashcall_detection.detector import Calibration, Detector
from crashcall_detection.findings import Profile
from crashcall_schemas.block import Block
from tests.detection.judging import crashes, drive, frames, level, shifted

WEB_PAGE = {"rate_hz": 60, "speed_lag_s": 1.0, "mounting": (70, -20, 130)}


def severities(blocks, calibration=None, vehicle="car"):
    return [v.severity for v in crashes(blocks, vehicle, calibration, unit="phone")]


def at_a_red_light():
    return drive(50).cruise(5).change_speed(0, 0.3).cruise(3)


def struck_from_behind(script, delta_v_kmh=35):
    return script.cruise(4).hit(delta_v_kmh, 180).slide(0.6, 0.05).cruise(5)


def walk(script, steps=60):
    script.speed_kmh = 5
    for _ in range(steps):
        script.jolt((0.2, 0, 0.6), 0.1)
    script.speed_kmh = 0
    return script


@pytest.mark.parametrize("gyro", [True, False])
@pytest.mark.parametrize(
    ("speed_kmh", "delta_v_kmh", "from_deg", "severity"),
    [(60, 55, 0, "severe"), (60, 28, 90, "severe"), (25, 14, 0, "moderate")],
)
def test_a_phone_in_a_moving_car_finds_a_crash(speed_kmh, delta_v_kmh, from_deg, severity, gyro):
    script = drive(speed_kmh).cruise(5.4).hit(delta_v_kmh, from_deg).slide(0.6, 0.05).cruise(6)
    assert severities(frames(script, gyro=gyro, **WEB_PAGE)) == [severity]


@pytest.mark.parametrize(("delta_v_kmh", "severity"), [(35, "severe"), (15, "moderate")])
def test_a_phone_stays_armed_at_a_red_light(delta_v_kmh, severity):
    script = struck_from_behind(at_a_red_light().cruise(120), delta_v_kmh)
    assert severities(frames(script, **WEB_PAGE)) == [severity]


def test_a_phone_stays_armed_in_a_creeping_queue():
    script = at_a_red_light().change_speed(5, 0.1).cruise(90).change_speed(0, 0.1)
    assert severities(frames(struck_from_behind(script), **WEB_PAGE)) == ["severe"]


def test_a_phone_that_was_never_driven_or_has_walked_away_raises_nothing():
    for script in (drive().cruise(5), walk(at_a_red_light())):
        assert severities(frames(struck_from_behind(script, 18), **WEB_PAGE)) == []


def test_a_phone_is_disarmed_long_after_the_drive():
    later = shifted(frames(struck_from_behind(drive(), 18)), 3600, 100)
    assert severities(frames(at_a_red_light()) + later) == []


def test_arming_survives_a_restart_and_needs_only_heartbeats():
    detector = Detector(Profile(unit="phone"))
    for block in frames(at_a_red_light())[::4]:
        detector.feed(replace(block, accel_g=None, gyro_dps=None))
    stored = Calibration.from_json(detector.calibration.to_json())
    later = shifted(frames(struck_from_behind(drive(), 18)), 60, 60)
    assert (severities(later, stored), severities(later)) == (["moderate"], [])


@pytest.mark.parametrize(("click_s", "severity"), [(0.03, "severe"), (0.004, "moderate")])
def test_a_phone_that_flies_into_the_dashboard_is_judged_by_the_speed(click_s, severity):
    script = drive(64).cruise(5.3).fly(0.08)
    script.speed_kmh = 0
    script.jolt((-25, 5, 0), click_s).fly(0.3, 170).land(12, 0.02).cruise(6)
    assert severities(frames(script, range_g=16, **WEB_PAGE)) == [severity]


def test_a_phone_that_is_turned_and_dropped_while_the_car_stops_raises_nothing():
    script = drive(50).cruise(5).slide(0.35, 0.4, 160, 1.5).fly(0.35, 90).land(14, 0.02)
    assert severities(frames(script.change_speed(0, 0.4).cruise(8), **WEB_PAGE)) == []


def test_someone_who_falls_on_leaving_the_car_is_no_crash():
    script = at_a_red_light().turn(40, 0.4).fly(0.15, 45).land(15, 0.1).cruise(8)
    assert severities(frames(script, **WEB_PAGE)) == []


@pytest.mark.parametrize(("delta_v_kmh", "expected"), [(50, ["moderate"]), (18, [])])
def test_a_phone_without_speed_reports_only_what_nothing_but_a_crash_gives(delta_v_kmh, expected):
    script = drive(60).cruise(5).hit(delta_v_kmh).slide(0.6, 0.05).cruise(5)
    assert severities(frames(script, speed=False)) == expected


@pytest.mark.parametrize(("fall_s", "expected"), [(0.05, ["moderate"]), (0.35, [])])
def test_a_phone_without_speed_that_hits_the_dashboard_counts_unless_it_fell(fall_s, expected):
    accel_g = np.random.default_rng(0).normal(level(12), 0.03).astype("f4")
    accel_g[530 - round(fall_s * 100) : 530] = 0
    accel_g[530:534, 0] = [-8, -16, -16, -6]
    blocks = [Block("b", n, n, 100, second) for n, second in enumerate(np.split(accel_g, 12))]
    assert severities(blocks) == expected


def test_a_disarmed_phone_is_not_watched_however_it_is_shaken():
    detector, rng = Detector(Profile(unit="phone")), np.random.default_rng(0)
    for block in frames(drive().cruise(10)):
        block.accel_g += rng.normal(0, 3, block.accel_g.shape).astype("f4")
        detector.feed(block)
        assert (detector.watching, detector.armed) == (False, False)


@pytest.mark.parametrize("speed_kmh", [0, 50])
@pytest.mark.parametrize(("hz", "size_g"), [(2.5, 4), (4, 8), (6, 10)])
def test_an_armed_phone_that_is_shaken_by_hand_raises_nothing(hz, size_g, speed_kmh):
    times_s = np.arange(1200) / 100
    reach = np.sin(2 * np.pi * hz * times_s) * np.interp(times_s, [5, 5.3, 7, 7.3], [0, 1, 1, 0])
    accel_g = level(12)
    accel_g[:, 0] = np.gradient(np.gradient(reach, 0.01), 0.01) * size_g / (2 * np.pi * hz) ** 2
    seconds = enumerate(np.split(accel_g, 12))
    blocks = [Block("b", n, n, 100, a, speed_kmh=speed_kmh if n else 50) for n, a in seconds]
    assert severities(blocks) == []
