import random

import pytest

from crashcall_detector.rules import tracks
from crashcall_schemas.base import utc
from tests.locator.crashes import IMPACT_S
from tests.locator.journeys import Journey, driving, off_m, said, standing

APPROACH = driving(range(-20, 1), 90)
DRIVES_ON = driving(range(1, 100), 90) + standing(range(100, 130), 2500)


@pytest.mark.parametrize("has_speed", [True, False])
def test_a_moving_sos_is_followed_until_it_rests(has_speed):
    fixes = [f if has_speed else f._replace(speed_kmh=None) for f in APPROACH + DRIVES_ON]
    journey = Journey(fixes[:21], trigger="sos")
    for reading in fixes[21:120]:
        journey.go([reading])
        assert journey.location.moving
        assert off_m(journey.location, 25 * reading.after_s) <= 250
    journey.go(fixes[120:])
    assert (off_m(journey.location, 2500), journey.location.moving) == (0, False)
    assert off_m(journey.location.impact) == 0


def test_an_sos_is_followed_on_from_a_red_light_and_past_the_hour_in_a_bounded_track():
    onwards = driving(range(130, 4000, 30), 90, through_m=-750)
    journey = Journey(APPROACH, DRIVES_ON + onwards + standing([4000], 99_250), trigger="sos")
    assert (off_m(journey.location, 99_250), journey.location.moving) == (0, False)
    assert len(journey.crash.track) <= 32
    assert not tracks.is_followed(journey.crash, IMPACT_S + 4001)


def test_an_sos_from_a_parked_vehicle_is_not_moving():
    assert not Journey(standing(range(-5, 1)), trigger="sos").location.moving


def test_a_wreck_that_slides_to_rest_is_never_called_moving():
    sliding = [said(1, 20, 60), said(2, 35, 40), said(3, 45, 15), *standing(range(4, 20), 47)]
    journey = Journey(APPROACH, sliding)
    assert [(round(off_m(told)), told.moving) for told in journey.told] == [(0, False), (47, False)]


def test_help_follows_a_car_that_drives_on_from_its_crash_and_the_scene_is_kept():
    found = Journey(APPROACH, DRIVES_ON).location
    assert (off_m(found, 2500), off_m(found.impact), found.moving) == (0, 0, False)


@pytest.mark.parametrize(
    "fields", [{"vehicle_class": "truck"}, {"vehicle_class": "bus"}, {"trigger": "test"}], ids=str
)
def test_help_stays_at_the_scene_when_the_casualty_is_not_aboard(fields):
    journey = Journey(APPROACH, DRIVES_ON, **fields)
    assert [(off_m(told), told.moving) for told in journey.told] == [(0, False)]


def test_an_sos_after_a_trucks_crash_is_followed():
    journey = Journey(APPROACH, DRIVES_ON, vehicle_class="truck", sos_at=utc(IMPACT_S + 5))
    assert off_m(journey.location, 2500) == 0


def test_a_driver_who_cancelled_is_not_tracked_home():
    journey = Journey(APPROACH, DRIVES_ON, status="cancelled")
    assert journey.crash.track[-1].time <= utc(IMPACT_S + 60)


def towed(start_s):
    on_the_truck = driving(range(start_s, start_s + 100), 36, -10 * start_s, speed_kmh=0)
    return standing(range(1, start_s, 20)) + on_the_truck


def test_a_tow_is_believed_though_the_wheels_stand_still():
    journey = Journey(APPROACH, towed(200))
    assert journey.location.moving
    journey.go(standing(range(300, 310), 1000))
    assert (off_m(journey.location, 1000), journey.location.moving) == (0, False)


def test_a_wreck_that_is_cleared_away_long_after_a_crew_accepted_draws_nobody_after_it():
    assert off_m(Journey(APPROACH, towed(1500), status="acknowledged").location) == 0


@pytest.mark.parametrize("speed_kmh", [0, None])
def test_a_receivers_wander_at_rest_makes_no_updates(speed_kmh):
    rng = random.Random(1)
    wander = [said(t, rng.gauss(0, 3), speed_kmh, 6, rng.gauss(0, 3)) for t in range(1, 200)]
    journey = Journey(APPROACH, wander[:10])
    settled = journey.crash
    journey.go(wander[10:])
    assert settled.location.rest
    assert journey.crash is settled
