import random
from dataclasses import replace

import pytest

from crashcall_detection.unit_alarm import NEXT_RECORD_S, UnitAlarm
from crashcall_schemas.block import Block, Fix

NOON_S = 1_777_896_000


def record(at_s, kmh, ignition=True, alarm=False):
    time_s = NOON_S + at_s
    return Block("tracker", round(time_s * 1000), time_s, None, None, None, kmh,
                 alarm=alarm, ignition=ignition)  # fmt: skip


def alarm(at_s, kmh, ignition=True):
    return record(at_s, kmh, ignition, alarm=True)


def said(records):
    rule = UnitAlarm()
    found = [verdict for block in records for verdict, _ in rule.feed(block)]
    return found + [verdict for verdict, _ in rule.flush()]


STORIES = {
    "alone": ([alarm(0, 60)], ["moderate"]),
    "with nothing else known": ([alarm(0, None, None)], ["moderate"]),
    "hit at a red light": ([record(-5, 0), alarm(0, 0), record(20, 0)], ["moderate"]),
    "a pothole": ([record(-5, 72), alarm(0, 72), record(5, 70), record(10, 71)], ["minor"]),
    "a pothole, with a record a minute": ([alarm(0, 72), record(60, 50)], ["minor"]),
    "a pothole, then a red light": ([alarm(0, 50), record(5, 50), record(25, 0)], ["minor"]),
    "a kerb, a look, and off again": ([alarm(0, 20), record(3, 0), record(12, 25)], ["minor"]),
    "a door, parked": ([record(-900, 0, False), alarm(0, 0, False)], ["minor"]),
    "parked, said an earlier record": ([record(-900, 0, False), alarm(0, 0, None)], ["minor"]),
    "the crash cut the ignition": ([record(-30, 80), alarm(0, 0, False)], ["moderate"]),
    "the ignition is not wired": ([alarm(0, 80, False)], ["moderate"]),
    "rolling to a stop": ([alarm(0, 100), record(5, 55), record(10, 15)], ["moderate"]),
    "coasting, then a stop": ([alarm(0, 60), record(5, 55), record(13, 0)], ["minor", "moderate"]),
    "towed away later": ([alarm(0, 60), record(1800, 40)], ["moderate"]),
    "a collapse": ([record(-1, 80), alarm(0, 78), record(2, 0)], ["severe"]),
    "hard braking": ([alarm(0, 60), record(4, 0)], ["moderate"]),
    "a collapse with no alarm": ([record(0, 80), record(1, 0)], []),
}  # fmt: skip


@pytest.mark.parametrize("story", STORIES)
def test_an_alarm_is_rated_by_what_the_vehicle_did(story):
    records, severities = STORIES[story]
    assert [verdict.severity for verdict in said(records)] == severities


def test_a_moving_vehicle_gets_time_to_report_and_a_standing_one_none():
    rule = UnitAlarm()
    assert rule.feed(alarm(0, 60)) == []
    assert (rule.watching, rule.patience_s) == (True, NEXT_RECORD_S)
    rule.feed(record(5, 0))
    assert (rule.watching, rule.patience_s) == (True, 0)
    [(verdict, _)] = rule.feed(record(15, 0))
    assert (verdict.severity, verdict.speed_kmh, rule.watching) == ("moderate", 60, False)


@pytest.mark.parametrize(
    ("metres", "severity"),
    [((0, 83, 110, 111, 110), "moderate"), ((0, 83, 166, 249, 332), "minor"), ((0,) * 5, "minor")],
)
def test_a_speed_that_the_positions_belie_is_no_driving_on(metres, severity):
    records = [record(-5, 60), alarm(0, 60), record(5, 60), record(10, 60), record(20, 60)]
    placed = [
        replace(r, fix=Fix(42 + m / 111_195, 1.5)) for r, m in zip(records, metres, strict=True)
    ]
    assert said(placed)[-1].severity == severity


def test_repeats_in_any_order_are_one_crash():
    records = [record(-12, 50), alarm(-10, 50), alarm(0, 30), alarm(1, 0), alarm(9, 0)]
    for seed in range(20):
        shuffled = random.Random(seed).sample(records * 2, 10)
        [verdict] = said(shuffled)
        assert (verdict.severity, verdict.impact_s) == ("moderate", NOON_S - 10)


def test_a_crash_soon_after_a_pothole_is_a_crash_of_its_own():
    found = said([alarm(0, 70), record(5, 70), record(10, 70), alarm(25, 70), record(30, 0)])
    assert [(v.severity, v.impact_s - NOON_S) for v in found] == [("minor", 0), ("moderate", 25)]


def test_an_alarm_in_a_backlog_is_weighed_with_the_records_that_follow_it():
    live = [record(3600 + 5 * i, 50) for i in range(40)]
    found = said([*live, record(-5, 70), alarm(0, 70), record(5, 70), *live[-3:]])
    assert [verdict.severity for verdict in found] == ["minor"]


def test_a_settled_alarm_is_not_said_again_however_long_the_drive():
    assert len(said([alarm(0, 70), *(record(5 * i, 70) for i in range(1, 400))])) == 1
