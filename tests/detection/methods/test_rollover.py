import numpy as np
import pytest

from crashcall_schemas.block import Fix
from tests.detection.methods.drives import blocks, crashes, level


def tilting(degrees):
    samples = level(20)
    samples[500:, 1:3] = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    return samples


def standing(time_s):
    return Fix(42.5 + 1e-5 * np.sin(time_s), 1.5)  # a metre of wander


def moving(time_s):
    return Fix(42.5 + 1e-4 * time_s, 1.5)


@pytest.mark.parametrize(
    ("degrees", "fix", "danger"),
    [(90, standing, 1), (180, standing, 1), (90, moving, 0), (0, moving, 0), (30, standing, 0)],
)
def test_of_the_papers_four_rules_only_tilt_at_a_standstill_is_danger(degrees, fix, danger):
    found = crashes("rollover", blocks(tilting(degrees), fix=fix))
    assert [(crash.severity, crash.rollover) for crash in found] == [("severe", True)] * danger
    assert all(5 < crash.impact_s < 5.3 and crash.decided_s < 8.3 for crash in found)


def test_a_car_that_slides_on_its_roof_is_reported_once_it_stops():
    (crash,) = crashes("rollover", blocks(tilting(180), fix=lambda t: moving(min(t, 8))))
    assert crash.impact_s == pytest.approx(5.2, abs=0.1)
    assert crash.decided_s == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize(("speed_kmh", "danger"), [(0, 1), (30, 0), (None, 0)])
def test_speed_stands_in_for_a_missing_position(speed_kmh, danger):
    assert len(crashes("rollover", blocks(tilting(90), speed_kmh=speed_kmh))) == danger


def test_a_passing_jolt_is_no_tilt():
    samples = level(10)
    samples[500:520, 0] = -20
    assert crashes("rollover", blocks(samples, fix=standing)) == []


def test_standing_on_the_date_line_is_standing():
    drive = blocks(tilting(90), fix=lambda t: Fix(-16.8, 179.99999 * (-1) ** int(t)))
    assert len(crashes("rollover", drive)) == 1


def test_a_unit_mounted_on_its_side_is_told_which_way_is_up():
    samples = tilting(90)[500:]
    assert crashes("rollover", blocks(samples, fix=standing))
    assert not crashes("rollover", blocks(samples, fix=standing), up="+y")


def test_a_fallen_motorcycle_gets_a_countdown():
    (crash,) = crashes("rollover", blocks(tilting(90), fix=standing), vehicle="motorcycle")
    assert crash.severity == "moderate"
