import random

import pytest

from crashcall_schemas.block import Fix
from tests.locator.journeys import Journey, Said, driving, misplaced, off_m, said, standing
from tests.locator.maps import LAT, LON, at

APPROACH = driving(range(-20, 1))
WRECK = standing(range(1, 30))
WRONG = {
    "flipped longitude": {"lon": -LON},
    "flipped latitude": {"lat": -LAT},
    "swapped": {"lat": LON, "lon": LAT},
    "near null island": {"lat": 0.0001, "lon": 0.0002},
    "300 m": at(0, 300),
    "5 km and sure of it": at(3000, 4000) | {"accuracy_m": 1},
    "45 km with no accuracy": at(45_000, 0) | {"accuracy_m": None},
    "cell tower": at(1500, 0) | {"accuracy_m": 1200},
}


@pytest.mark.parametrize("wrong", WRONG.values(), ids=WRONG)
@pytest.mark.parametrize("seconds", [[0], [-1, 0], [0, 1], [1], [20], [20, 21], [29]], ids=str)
def test_one_or_two_wrong_fixes_send_nobody_astray(wrong, seconds):
    journey = Journey(misplaced(APPROACH, seconds, **wrong), misplaced(WRECK, seconds, **wrong))
    assert all(off_m(told) < 50 and not told.doubtful for told in journey.told)
    assert journey.location.accuracy_m == 5


def test_a_wrong_first_fix_is_outvoted():
    journey = Journey(misplaced(driving(range(-3, 1)), [-3], lon=-LON))
    assert (off_m(journey.location), journey.location.doubtful) == (0, False)
    assert len(journey.crash.track) == 3


def test_a_wrong_only_fix_is_told_then_doubted_then_corrected():
    journey = Journey([said(0, 8000, 72)], WRECK)
    assert [(round(off_m(t), -3), t.doubtful) for t in journey.told] == [
        (8000, False),
        (0, True),
        (0, False),
    ]
    assert journey.told[1].accuracy_m > 7900
    assert journey.location.accuracy_m == 5


def test_two_fixes_that_disagree_give_a_place_at_once_and_a_radius_that_covers_both():
    found = Journey([said(-1, 0, 72), said(0, 5000, 72)]).location
    assert found.doubtful
    assert found.accuracy_m >= max(off_m(found), off_m(found, 5000))


def test_a_replay_of_the_first_report_does_not_bring_the_wrong_fix_back():
    journey = Journey([said(0, 8000, 72)])
    first = journey.crash.track
    journey.go(WRECK)
    corrected = journey.crash
    journey.hear(first)
    assert journey.crash is corrected


def test_a_long_run_of_wrong_fixes_is_doubted_and_the_truth_returns():
    wreck = misplaced(standing(range(1, 60)), range(10, 16), **at(5000, 0))
    journey = Journey(APPROACH, wreck)
    assert all(off_m(told) <= told.accuracy_m for told in journey.told)
    assert (off_m(journey.location), journey.location.doubtful) == (0, False)


def test_a_vague_fix_is_no_stepping_stone_to_a_wrong_one():
    ending = [said(-1, 3000, 72, accuracy_m=3000), said(0, 6000, 72)]
    assert off_m(Journey(APPROACH[:-2] + ending).location) < 50


def test_crossing_the_antimeridian_is_no_jump():
    def crossing(t):
        return Said(t, Fix(-16.8, (180.0004 + t * 0.0002 + 180) % 360 - 180, 5), 76)

    journey = Journey([crossing(t) for t in range(-5, 1)])
    assert (journey.location.lon, journey.location.doubtful) == (pytest.approx(-179.9996), False)
    assert journey.location.heading_deg == pytest.approx(90, abs=1)
    assert len(journey.crash.track) == 6


def test_a_receiver_that_froze_in_a_tunnel_shows_its_age_and_is_no_place_of_rest():
    frozen = standing(range(-59, 1), -1200, speed_kmh=72) + standing(range(1, 30), -1200)
    found = Journey(driving(range(-80, -59)) + frozen[:60], frozen[60:]).location
    assert (found.age_s, found.rest) == (60, None)
    assert off_m(found) <= found.accuracy_m


def test_a_unit_that_drives_off_repeating_its_stored_position_shows_its_age():
    found = Journey(standing(range(-100, 1), -2000, speed_kmh=72)).location
    assert off_m(found) <= found.accuracy_m


@pytest.mark.parametrize("speed_kmh", [72, None])
def test_a_frozen_receiver_is_believed_when_it_catches_up(speed_kmh):
    frozen = standing(range(-60, -7), -1200, speed_kmh=speed_kmh)
    found = Journey(driving(range(-80, -60)) + frozen + driving(range(-7, 1))).location
    assert (off_m(found), found.doubtful) == (0, False)


@pytest.mark.parametrize(("gap_s", "gap_m"), [(240, 6000), (7200, 60_000)], ids=["tunnel", "ferry"])
def test_one_fix_after_a_gap_is_believed(gap_s, gap_m):
    before = standing(range(-gap_s - 20, -gap_s), -gap_m)
    found = Journey([*before, said(0, 0, 30)]).location
    assert (off_m(found), found.doubtful) == (0, False)


def test_a_move_that_no_vehicle_could_make_is_believed_once_enough_fixes_agree():
    journey = Journey(standing(range(-20, 0), -20_000), WRECK)
    assert (off_m(journey.location), journey.location.doubtful) == (0, False)
    assert any(told.doubtful for told in journey.told)


def test_a_parked_phone_keeps_its_sharp_fix_through_a_run_of_cell_tower_fixes():
    towers = [said(t, 900 * (-1) ** t, accuracy_m=2000) for t in range(-40, 30)]
    journey = Journey(standing([-41]) + towers[:41], towers[41:], trigger="sos")
    assert all(off_m(told) == 0 for told in journey.told)
    assert off_m(journey.fixes.best()) == 0


def test_with_only_cell_towers_the_radius_is_theirs_until_a_sharp_fix_comes():
    journey = Journey([said(t, 700, accuracy_m=1500) for t in (-30, 0)])
    assert journey.location.accuracy_m == 1500
    journey.go(standing([200]))
    assert (off_m(journey.location), journey.location.accuracy_m) == (0, 5)


def test_a_tracker_may_report_once_a_minute_and_out_of_order():
    before, after = driving([-175, -55, -235, -115]), standing([65, 5, 185, 125, 245, 305])
    journey = Journey(before, misplaced(after, [245], **at(0, 1500)))
    assert off_m(journey.told[0]) <= journey.told[0].accuracy_m
    assert all(off_m(told) == 0 for told in journey.told[1:])
    assert journey.location.rest


def test_a_backlog_displaces_no_live_fix_and_places_its_own_crash():
    journey = Journey(standing(range(600, 620), 9000) + APPROACH + WRECK[:3])
    assert off_m(journey.fixes.best(), 9000) == 0
    assert off_m(journey.location.impact) == 0


def test_a_wrong_fix_that_is_delivered_many_times_has_one_vote():
    wrong = said(0, 5000, 72)
    assert off_m(Journey(APPROACH[:-1] + [wrong] * 9).location) < 50


def test_ten_fixes_a_second_count_as_one():
    fixes = driving([t / 10 for t in range(-200, 1)])
    wrong = misplaced(fixes, [t / 10 for t in range(-9, 1)], **at(5000, 0))
    assert off_m(Journey(wrong).location) < 50


@pytest.mark.parametrize("seed", range(150))
def test_any_one_wrong_fix_leaves_every_place_told_within_100_m(seed):
    rng = random.Random(seed)
    kmh, accuracy_m = rng.uniform(20, 130), rng.choice([3, 8, None])
    speeds = rng.choice([(kmh, 0), (None, None), (kmh, kmh)])
    fixes = [
        said(t, min(t, 0) * kmh / 3.6 + rng.gauss(0, 2), speeds[t > 0], accuracy_m, rng.gauss(0, 2))
        for t in range(-8, 15)
    ]
    stray_m = 10 ** rng.uniform(2.2, 6.5) * rng.choice([1, -1])
    wrong = at(stray_m, 0) | {"accuracy_m": rng.choice([accuracy_m, 1, None, 500])}
    fixes = misplaced(fixes, [rng.choice([-8, -1, 0, 1, 2, rng.randrange(-8, 15)])], **wrong)
    journey = Journey(fixes[:9], fixes[9:])
    assert all(off_m(told) < 100 and not told.moving for told in journey.told)


@pytest.mark.parametrize("vehicle_class", ["car", "truck"])
def test_a_wrong_rest_that_could_have_been_reached_is_corrected(vehicle_class):
    after = misplaced(standing([55, 115, 175]), [55], **at(700, 0))
    assert off_m(Journey(driving([-60, 0]), after, vehicle_class=vehicle_class).location) == 0


@pytest.mark.parametrize("seconds", [8, 12, 30])
def test_a_believed_jump_stands_without_the_recent_fixes_as_after_a_restart(seconds):
    journey = Journey(standing(range(-20, 0), -45_000), WRECK[:seconds])
    journey.hear([])
    assert off_m(journey.location) == 0
