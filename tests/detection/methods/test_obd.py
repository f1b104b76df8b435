import numpy as np
import pytest

from crashcall_schemas.block import Block
from tests.detection.methods.drives import crashes, level, readings


def slowing(g, step_s):
    """From 120 km/h to rest, in OBD-II's whole km/h."""
    times_s = np.arange(0, 8, step_s)
    speeds_kmh = np.clip(120 - (times_s - 2) * g * 35.3, 0, 120).round()
    return readings(step_s, "speed_kmh", speeds_kmh.tolist())


@pytest.mark.parametrize("step_s", [0.001, 0.01, 0.3, 1])
def test_hard_braking_is_no_crash_at_any_polling_rate(step_s):
    assert crashes("obd", slowing(1, step_s)) == []


@pytest.mark.parametrize(
    ("g", "step_s", "severities"),
    [(4.5, 0.1, []), (5.5, 0.1, ["moderate"]), (19, 0.1, ["moderate"]), (22, 0.1, ["severe"])],
)
def test_the_papers_bands_grade_the_deceleration(g, step_s, severities):
    assert [crash.severity for crash in crashes("obd", slowing(g, step_s))] == severities


def test_over_fifty_g_is_called_often_fatal():
    (crash,) = crashes("obd", slowing(60, 0.02))
    assert crash.reasons == ("the speed fell at over 50 g, often fatal",)
    assert crash.speed_kmh == 120


def test_speeding_up_is_no_crash():
    assert crashes("obd", readings(0.1, "speed_kmh", [0, 0, 90, 90])) == []


def test_an_airbag_is_one_severe_crash_however_long_it_stays_fired():
    (crash,) = crashes("obd", readings(10, "airbag", [False, True, None, True, True]))
    assert (crash.impact_s, crash.severity) == (10, "severe")


@pytest.mark.parametrize("sizes", [(100, 2), (2, 100)])
def test_a_short_frame_beside_a_long_one_does_not_turn_braking_into_a_crash(sizes):
    first, second = (level(size / 100)[:, :3] for size in sizes)
    drive = [
        Block("test", 0, 0, 100, first, speed_kmh=80),
        Block("test", 1, len(first) / 100, 100, second, speed_kmh=50),
    ]
    assert crashes("obd", drive) == []
