from dataclasses import replace

import pytest

from crashcall_detection.findings import OverSpeed, Profile
from crashcall_schemas.block import Block
from tests.detection.judging import crashes, drive, findings, frames, shifted, slow_readings


def severities(blocks, vehicle="car", **settings):
    return [verdict.severity for verdict in crashes(blocks, vehicle, **settings)]


def test_an_airbag_alone_is_severe():
    [verdict] = crashes([Block("b", 0, 10.0, airbag=True)])
    assert (verdict.severity, verdict.reasons) == ("severe", ("The airbag fired",))


def test_an_airbag_that_stays_fired_is_one_crash_even_across_a_restart():
    blocks = slow_readings(airbag=[False] * 3 + [True] * 100)
    assert severities(blocks + shifted(blocks[3:], 150, boot="again")) == ["severe"]


def test_a_replaced_airbag_can_fire_again():
    assert len(crashes(slow_readings(airbag=[True] * 5 + [False] * 20 + [True]))) == 2


def test_an_airbag_read_later_raises_the_crash():
    script = drive(50).read("airbag", False).cruise(4).hit(15).cruise(2).read("airbag", True)
    first, last = findings(frames(script.cruise(2)))
    assert (first.severity, last.severity) == ("moderate", "severe")
    assert first.impact_s == last.impact_s
    assert last.decided_s == pytest.approx(6.1, abs=0.05)


def test_speed_alone_shows_a_stop_that_no_brakes_could_make():
    assert severities(slow_readings(speed_kmh=[80, 80, 80, 0, 0, 0, 0])) == ["moderate"]


@pytest.mark.parametrize(
    "speeds_kmh", [[100, 100, 65, 30, 0, 0, 0], [80, 80, 80, 0, 80, 80], [0, 0, 0, 120, 0, 0, 0]]
)
def test_hard_braking_and_wild_speed_readings_are_no_crash(speeds_kmh):
    assert crashes(slow_readings(speed_kmh=speeds_kmh)) == []


def test_a_speed_that_drops_to_zero_is_not_believed_against_a_calm_accelerometer():
    blocks = frames(drive(90).cruise(15))
    assert crashes(blocks[:6] + shifted(blocks[6:], speed_kmh=0)) == []


def struck_while_parked(script):
    return frames(script.hit(30, 180).slide(0.6, 0.05).cruise(6))


@pytest.mark.parametrize("flag", ["occupants", "heart_rate_bpm"])
def test_a_parked_and_empty_vehicle_is_minor(flag):
    [verdict] = crashes(struck_while_parked(drive().read(flag, 0).cruise(6)))
    assert verdict.severity == "minor"
    assert "The vehicle was parked and empty" in verdict.reasons


def test_a_count_of_occupants_outlasts_the_lead_in():
    first, *rest = struck_while_parked(drive().cruise(60))
    [verdict] = crashes([replace(first, occupants=0), *rest])
    assert (verdict.severity, verdict.occupants) == ("minor", 0)


def test_a_moving_vehicle_is_not_empty_whatever_its_seats_say():
    assert severities(frames(drive(60).read("occupants", 0).cruise(6).hit(40))) == ["severe"]


@pytest.mark.parametrize("silent_s", [0, 1, 10])
def test_a_pulse_that_vanishes_near_the_impact_is_not_an_empty_car(silent_s):
    script = drive().read("heart_rate_bpm", 70).cruise(6).read("heart_rate_bpm", 0)
    assert severities(struck_while_parked(script.cruise(silent_s))) == ["severe"]


def test_occupants_are_counted_before_the_impact():
    script = drive(60).read("occupants", 3).cruise(5.5).hit(50).read("occupants", 0).cruise(3)
    [verdict] = crashes(frames(script))
    assert (verdict.severity, verdict.occupants, verdict.speed_kmh) == ("severe", 3, 60)


@pytest.mark.parametrize(("bpm", "severity"), [(70, "minor"), (185, "moderate"), (0, "moderate")])
def test_a_heart_that_races_or_stops_raises_a_knock(bpm, severity):
    script = drive().read("heart_rate_bpm", 70).cruise(5).hit(7, 180, 0.08)
    assert severities(frames(script.read("heart_rate_bpm", bpm).cruise(6))) == [severity]


@pytest.mark.parametrize(("bpm", "speed_kmh", "count"), [(190, 0, 1), (90, 0, 0), (190, 60, 0)])
def test_the_vibration_switch_needs_a_racing_heart_and_a_stop(bpm, speed_kmh, count):
    vibration = [second == 4 for second in range(12)]
    blocks = slow_readings(
        vibration=vibration, heart_rate_bpm=[bpm] * 12, speed_kmh=[speed_kmh] * 12
    )
    assert len(crashes(blocks)) == count


@pytest.mark.parametrize(("contacts", "severity"), [(0, "severe"), (2, "moderate")])
def test_a_fall_is_severe_if_the_rider_is_thrown(contacts, severity):
    script = drive(60, "motorcycle").read("rider_contacts", 4).cruise(5).slide(0.3, 0.3, 85, 0.5)
    script.read("rider_contacts", contacts).slide(0.5, 0.3).cruise(6)
    assert severities(frames(script), "motorcycle") == [severity]


def test_lost_contacts_on_a_motorcycle_that_rides_on_are_no_crash():
    script = drive(60, "motorcycle").read("rider_contacts", 4).cruise(5).read("rider_contacts", 0)
    assert crashes(frames(script.cruise(10)), "motorcycle") == []


@pytest.mark.parametrize(("contacts", "severity"), [(0, "minor"), (3, "moderate")])
def test_a_standing_motorcycle_that_tips_over_is_minor_without_a_rider(contacts, severity):
    script = drive(0, "motorcycle").read("rider_contacts", contacts).cruise(5).turn(80, 1)
    assert severities(frames(script.land(9, 0.05).cruise(8)), "motorcycle") == [severity]


def warnings(speeds_kmh, limit_kmh=100):
    found = findings(slow_readings(speed_kmh=speeds_kmh), Profile(speed_limit_kmh=limit_kmh))
    return [(w.time_s, w.speed_kmh, w.limit_kmh) for w in found if isinstance(w, OverSpeed)]


def test_a_spell_over_the_limit_is_one_warning():
    assert warnings([90, 110, 115, 120, 125, 99, 110, 110, 110, 110]) == [(3, 120, 100)]


def test_a_second_spell_is_a_second_warning():
    assert len(warnings([110] * 5 + [90] * 15 + [110] * 5)) == 2


def test_no_warning_comes_at_the_limit_for_one_wild_reading_or_without_a_limit():
    assert warnings([100] * 9 + [130, 100]) == warnings([200] * 9, None) == []
