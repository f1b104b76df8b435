import numpy as np
import pytest

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_lab.simulator import (
    THESIS_SITUATIONS,
    Sensor,
    drive_along,
    hard_driving,
    record,
    simulate,
)
from tests.detection.judging import crashes, drive, gist

ROUTE = [(42.5, 1.5), (42.501, 1.5), (42.501, 1.501)]


def test_a_seed_gives_the_same_run_and_another_seed_another():
    first, again, other = (simulate("front-severe", seed) for seed in (1, 1, 2))
    assert np.array_equal(first.accel_g, again.accel_g)
    assert first.truth == again.truth != other.truth


def test_the_thesis_has_three_quiet_situations_and_eleven_crashes():
    expected = [simulate(name, sensor=Sensor()).truth.expect for name in THESIS_SITUATIONS]
    assert (len(expected), expected.count("none")) == (14, 3)


@pytest.mark.parametrize("rate_hz", [10, 100, 3000])
def test_the_recorded_acceleration_adds_up_to_the_change_of_speed(rate_hz):
    run = record(drive(90).hit(30).change_speed(20, 0.8).cruise(1), Sensor(rate_hz, bias_g=0))
    assert run.accel_g[:, 0].sum() / rate_hz * KMH_PER_G_S == pytest.approx(-70, abs=1)


def test_a_sensor_clips_and_is_mounted_as_asked():
    run = record(drive(90).cruise(1).hit(80), Sensor(range_g=16, mounting=(180, 0, 0)))
    assert run.accel_g[:, 0].min() == -16
    assert run.accel_g[:100, 2].mean() == pytest.approx(-1, abs=0.05)


def test_a_leaning_motorcycle_feels_no_sideways_force():
    run = record(drive(90, "motorcycle").corner(1.0, 4), Sensor(bias_g=0))
    assert run.accel_g[150:250].mean(axis=0) == pytest.approx((0, 0, 2**0.5), abs=0.03)


def test_hard_driving_has_no_gaps_and_reaches_the_limit_of_grip():
    blocks = list(hard_driving(0.25))
    assert [(b.seq, b.time_s, b.end_s) for b in blocks] == [(n, n, n + 1) for n in range(900)]
    assert np.diff([block.speed_kmh for block in blocks]).min() < -0.85 * KMH_PER_G_S


def test_a_drive_along_a_route_ends_in_a_crash_at_its_last_point_only_if_asked():
    assert crashes(drive_along(ROUTE)) == []
    blocks = list(drive_along(ROUTE, crash=True))
    [verdict] = crashes(blocks)
    assert gist([verdict]) == [("severe", "front", False)]
    assert blocks[int(verdict.impact_s)].fix[:2] == ROUTE[-1]
    assert (blocks[0].fix.heading_deg, blocks[-1].fix.heading_deg) == (0, 90)
    assert blocks[-1].speed_kmh == 0
