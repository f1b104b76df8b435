import pytest

from crashcall_detection.findings import OverSpeed
from crashcall_detection.methods.signals import G_MS2
from tests.detection.methods.drives import blocks, crashes, findings, level


def drive(vibration, accel_ms2, bpm):
    samples = level(2)
    samples[:, 0] = accel_ms2 / G_MS2
    return blocks(samples, vibration=vibration, heart_rate_bpm=bpm)


@pytest.mark.parametrize(
    ("accel_ms2", "bpm"),
    [(0, 190), (0, 170), (0, 195), (0, 185),
     (-150, 190), (-180, 170), (-170, 195), (-200, 185), (-195, 200)],
)  # fmt: skip
def test_the_papers_accidents_are_severe(accel_ms2, bpm):
    assert [crash.severity for crash in crashes("vitals", drive(True, accel_ms2, bpm))] == [
        "severe"
    ]


def test_vibration_with_no_pulse_is_a_crash_with_nobody_inside():
    (crash,) = crashes("vitals", drive(True, 0, 0))
    assert (crash.severity, crash.occupants) == ("minor", 0)


def test_hard_acceleration_without_vibration_is_one_over_speed_warning():
    assert findings("vitals", drive(False, 130, 100)) == [
        OverSpeed(0, "Over-speed: accelerating at 130 m/s2")
    ]


@pytest.mark.parametrize(
    "readings",
    [(True, -180, 169), (True, 0, None), (False, 0, 190), (False, -180, 0), (None, 130, 190)],
)
def test_anything_else_is_nothing(readings):
    assert findings("vitals", drive(*readings)) == []


@pytest.mark.parametrize(("racing_s", "severities"), [(6, ["severe"]), (12, [])])
def test_a_pulse_counts_only_if_it_races_soon_after_the_vibration(racing_s, severities):
    drive = blocks(
        level(20),
        vibration=lambda t: int(t) == 3,
        heart_rate_bpm=lambda t: 180 if t > racing_s else 80,
    )
    assert [crash.severity for crash in crashes("vitals", drive)] == severities


def test_a_pulse_that_returns_raises_the_crash_and_fills_the_car():
    drive = blocks(
        level(9), vibration=lambda t: int(t) == 3, heart_rate_bpm=lambda t: 180 * (t > 5)
    )
    (crash,) = crashes("vitals", drive)
    assert (crash.severity, crash.occupants) == ("severe", None)
    assert (crash.impact_s, crash.decided_s) == pytest.approx((3.99, 5.99))
