"""The decision table, and the measurements that feed it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile
from crashcall_detection.fusion import window
from crashcall_detection.fusion.facts import Fact
from crashcall_detection.fusion.table import TABLE
from crashcall_schemas.block import Block
from tests.detection.judging import crashes, drive, frames, gist, level, with_pulse

DOCS = (Path(__file__).parents[2] / "docs/internals/detection.md").read_text()
FACTS = {fact for kind in get_args(Fact) for fact in get_args(kind)}
ASKEW = (45, 35, 20)


def severities(blocks, vehicle="car"):
    return [verdict.severity for verdict in crashes(blocks, vehicle)]


def test_the_docs_have_the_same_table_as_the_code():
    rows = re.findall(r"^\| (severe|moderate|minor) \| `(.+?)` \|", DOCS, re.MULTILINE)
    documented = [(severity, needs.replace("\\|", "|")) for severity, needs in rows]
    assert documented == [(row.severity, row.needs) for row in TABLE]


def test_the_table_uses_every_fact_and_the_docs_define_each():
    assert {fact for row in TABLE for fact in re.split(r"[ |]", row.needs)} == FACTS
    defined = " ".join(re.findall(r"^\| (`[^|]+`) \|", DOCS, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", defined)) >= FACTS


def test_a_landing_on_the_side_is_vertical_but_is_graded_on_its_whole_size():
    script = drive(60).cruise(4).fly(1, 90).land(35, 0.12).slide(0.6, 0.1).cruise(6)
    [verdict] = crashes(frames(script, mounting=ASKEW))
    assert verdict.severity == "severe"
    assert verdict.delta_v_kmh < 8
    assert any(reason.startswith("Hard landing after 1.0 s") for reason in verdict.reasons)


def test_a_car_that_lands_sharply_after_a_second_in_the_air_is_no_dropped_unit():
    script = drive(60).cruise(4).fly(1).land(35, 0.04).slide(0.6, 0.1).cruise(6)
    assert severities(frames(script)) == ["severe"]


def test_a_push_from_above_is_no_rollover_if_the_gyro_saw_none():
    script = drive(60).cruise(4).jolt((0, 0, -3), 0.4).slide(0.6, 0.5).cruise(6)
    assert not any(verdict.rollover for verdict in crashes(frames(script)))


@pytest.mark.parametrize("range_g", [4, 8])
def test_clipping_on_all_axes_does_not_hide_a_side_impact_to_a_standing_car(range_g):
    script = drive().cruise(4).hit(50, 90, 0.09).slide(0.6, 0.05, duration_s=1).cruise(4)
    assert severities(frames(script, range_g=range_g, mounting=(0, 35, 45))) == ["severe"]


@pytest.mark.parametrize("vehicle", ["car", "motorcycle", "truck"])
@pytest.mark.parametrize("speed_kmh", [None, 0, 50])
@pytest.mark.parametrize(("hz", "size_g"), [(10, 4), (10, 12), (14, 8), (20, 15)])
def test_shaking_adds_up_to_nothing(hz, size_g, speed_kmh, vehicle):
    accel_g = level(12)
    shaking_g = size_g * np.sin(2 * np.pi * hz * np.arange(400) / 100)
    accel_g[330:730] += np.outer(shaking_g, [0.8, 0.3, 0.5]).astype("f4")
    seconds = enumerate(np.split(accel_g, 12))
    assert (
        crashes([Block("b", n, n, 100, a, speed_kmh=speed_kmh) for n, a in seconds], vehicle) == []
    )


def rough_ground(seconds, rate_hz=200):
    rng = np.random.default_rng(0)
    return (level(seconds, rate_hz) + rng.normal(0, 2.5, (seconds * rate_hz, 3))).astype("f4")


def test_a_motorcycle_on_rough_ground_has_not_fallen():
    seconds = enumerate([level(1, 200), *np.split(rough_ground(60), 60), *[level(1, 200)] * 5])
    assert set(severities([Block("b", n, n, 200, a) for n, a in seconds], "motorcycle")) <= {
        "minor"
    }


@pytest.mark.parametrize(("size", "most"), [(4, 80), (200, 50), (10_000, 6)])
def test_rough_ground_is_judged_about_once_a_second_at_most(size, most, monkeypatch):
    judged, judge = [], window.judge
    monkeypatch.setattr(window, "judge", lambda *args: judged.append(1) or judge(*args))
    detector, parts = Detector(Profile()), np.split(2 * rough_ground(50), 10_000 // size)
    for seq, accel_g in enumerate(parts):
        detector.feed(Block("b", seq, seq * size / 200, 200, accel_g))
    assert 0 < len(judged) <= most


@pytest.mark.parametrize("vehicle", ["truck", "bus"])
@pytest.mark.parametrize(("delta_v_kmh", "duration_s"), [(6, 0.1), (6, 0.15), (8, 0.2)])
def test_a_heavy_vehicles_knock_at_speed_is_severe(vehicle, delta_v_kmh, duration_s):
    script = drive(60).cruise(4).hit(delta_v_kmh, 0, duration_s).cruise(1).change_speed(0, 0.3)
    blocks = frames(script.cruise(3), mounting=ASKEW)
    assert severities(blocks, vehicle) == ["severe"]
    assert severities(blocks, "van") == severities(blocks) != ["severe"]


def test_a_truck_that_docks_brakes_and_meets_potholes_raises_nothing():
    script = drive(2).cruise(4).hit(3).cruise(6).change_speed(70, 0.2).pothole(5).cruise(3)
    assert crashes(frames(script.change_speed(0, 0.7, pothole_g=4).cruise(5)), "truck") == []


@pytest.mark.parametrize("unit", ["fixed", "phone"])
@pytest.mark.parametrize("rate_hz", [100, 1000])
@pytest.mark.parametrize("into_s", [0.02, 0.03])
def test_a_pulse_that_the_end_of_the_data_cuts_off_is_moderate(into_s, rate_hz, unit):
    script = drive(100).cruise(4).hit(50).cruise(1)
    blocks = frames(script, rate_hz=rate_hz, mounting=ASKEW)[:5]
    count = round(into_s * rate_hz)
    blocks[4] = replace(blocks[4], accel_g=blocks[4].accel_g[:count], gyro_dps=None, speed_kmh=None)
    detector = Detector(Profile(unit=unit))
    assert not any(map(detector.feed, blocks))
    assert detector.watching
    [verdict] = detector.flush()
    assert (verdict.severity, verdict.lower_bound) == ("moderate", True)


@pytest.mark.parametrize("count", range(1, 12))
def test_a_pothole_before_a_tunnel_is_no_crash(count):
    blocks = frames(drive(100, seed=count).cruise(4).pothole(8).cruise(1))[:5]
    blocks[4] = replace(blocks[4], accel_g=blocks[4].accel_g[:count], gyro_dps=None)
    assert crashes(blocks) == []


@pytest.mark.parametrize("gravity_g", [0.06, 1, 1.8])
def test_a_trackers_trace_gives_a_lower_bound_whatever_it_reads_for_gravity(gravity_g):
    def trace(accel_g):
        seconds = enumerate(np.split(accel_g, 4))
        return [Block("t", n, n * 1.001, 100, a, lower_bound=True) for n, a in seconds]

    assert crashes(trace(level(4) * gravity_g)) == []
    for delta_v_kmh, severity in ((14, "moderate"), (50, "severe")):
        [verdict] = crashes(trace(with_pulse(level(4) * gravity_g, 150, delta_v_kmh).clip(-8, 8)))
        assert (gist([verdict]), verdict.lower_bound) == ([(severity, "front", False)], True)


def test_slow_snapshots_of_a_rough_road_are_no_impact():
    accel_g = (level(300, 10) + np.random.default_rng(0).normal(0, 0.5, (3000, 3))).astype("f4")
    seconds = enumerate([level(1, 10), *np.split(accel_g, 300)])
    assert set(severities([Block("b", n, n, 10, a) for n, a in seconds], "motorcycle")) <= {"minor"}
