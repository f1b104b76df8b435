import pytest

from crashcall_locator.position.best_fix import best_fix, located, needs_locating
from crashcall_schemas.base import utc
from crashcall_schemas.events import Location
from crashcall_store.records.maps import Nearest
from tests.locator.crashes import IMPACT_S, crash, fix

NOW = utc(IMPACT_S + 1)


def as_located(event):
    return located(event, best_fix(event), Nearest(), NOW, event)[1]


def with_fixes(event, *fixes):
    return event.model_copy(update={"track": [*event.track, *fixes]})


def test_a_fresh_fix_is_taken_as_it_is():
    last = fix(-0.5, 100, accuracy_m=5, heading_deg=80, speed_kmh=90)
    found = best_fix(crash(fix(-1.5, 75, accuracy_m=5, speed_kmh=90), last))
    assert (found.lon, found.accuracy_m, found.age_s, found.heading_deg) == (last.lon, 5, 0.5, 80)
    assert (found.impact, found.rest) == (last, None)


def test_a_sharp_fix_beats_a_slightly_newer_vague_one():
    sharp = fix(-1, 0, accuracy_m=4, speed_kmh=50)
    assert best_fix(crash(sharp, fix(0, 300, accuracy_m=400, speed_kmh=50))).impact == sharp


@pytest.mark.parametrize(
    ("entry_kmh", "impact_kmh", "radius_m"),
    [(72, None, 1205), (72, 108, 1805), (0, 0, 838.3), (None, None, 2171.7)],
)
def test_in_a_tunnel_the_radius_grows_by_what_could_be_driven(entry_kmh, impact_kmh, radius_m):
    found = best_fix(crash(fix(-60, 0, accuracy_m=5, speed_kmh=entry_kmh), speed_kmh=impact_kmh))
    assert (found.age_s, found.accuracy_m) == (60, radius_m)


def test_a_fix_from_a_vehicle_driving_on_long_afterwards_is_widened_too():
    assert best_fix(crash(fix(60, 0, accuracy_m=5, speed_kmh=72))).accuracy_m == 1205


@pytest.mark.parametrize("stated", [0, None])
def test_an_accuracy_of_zero_is_unknown_and_not_perfect(stated):
    assert best_fix(crash(fix(0, 0, accuracy_m=stated))).accuracy_m is None
    known = fix(-0.2, 5, accuracy_m=6)
    assert best_fix(crash(known, fix(0, 0, accuracy_m=stated))).impact == known


@pytest.mark.parametrize("speed_kmh", [0, None, 90], ids=["stopped", "unknown", "stuck"])
def test_help_goes_to_where_the_vehicle_came_to_rest(speed_kmh):
    impact = fix(0, 0, accuracy_m=5, speed_kmh=90, heading_deg=90)
    after = [fix(t, 60, accuracy_m=5, speed_kmh=speed_kmh, heading_deg=200) for t in (4, 5)]
    found = best_fix(crash(impact, *after))
    assert (found.lon, found.impact, found.rest) == (after[-1].lon, impact, after[-1])
    assert found.heading_deg == 90


def test_a_vehicle_that_drives_on_leaves_the_location_at_the_impact():
    track = [fix(t, 15 * t, accuracy_m=5, speed_kmh=54) for t in range(-2, 6)]
    found = best_fix(crash(*track))
    assert (found.lon, found.rest) == (track[2].lon, None)


def test_a_vague_fix_from_the_wreck_does_not_replace_a_sharp_one():
    impact = fix(0, 0, accuracy_m=5, speed_kmh=60)
    assert best_fix(crash(impact, fix(5, 150, accuracy_m=500, speed_kmh=0))).lon == impact.lon


def test_the_heading_comes_from_the_track_if_the_receiver_gives_none():
    found = best_fix(crash(fix(-2, 40), fix(-1, 20), fix(0, 0)))
    assert found.heading_deg == pytest.approx(270, abs=0.2)


def test_a_crash_with_no_fix_is_located_once_with_no_location():
    event = as_located(crash())
    assert (event.status, event.location, event.located_at) == ("located", None, NOW)
    assert not needs_locating(event, None)


def test_a_first_fix_that_comes_later_is_an_update_that_keeps_the_status():
    event = with_fixes(as_located(crash(status="notified")), fix(20, 0, speed_kmh=0))
    stage, event = located(event, best_fix(event), Nearest(), utc(IMPACT_S + 21), event)
    assert (stage, event.status, event.located_at) == ("updated", "notified", NOW)
    assert event.location.lat == event.track[0].lat


@pytest.mark.parametrize(
    ("later", "worth_it"),
    [
        (fix(9, 4, accuracy_m=38, speed_kmh=0), False),
        (fix(9, 4, accuracy_m=5, speed_kmh=0), True),
        (fix(9, 200, accuracy_m=40, speed_kmh=0), True),
    ],
    ids=["wander", "sharper", "moved"],
)
def test_only_a_fix_that_changes_the_answer_is_worth_an_update(later, worth_it):
    event = as_located(crash(fix(0, 0, accuracy_m=40), fix(3, 0, accuracy_m=40, speed_kmh=0)))
    event = with_fixes(event, later)
    assert needs_locating(event, best_fix(event)) == worth_it


def test_a_slow_locator_does_not_undo_what_another_found_from_newer_fixes():
    seen = crash(fix(-60, 0, accuracy_m=5))
    stored = as_located(with_fixes(seen, fix(5, 900, accuracy_m=5, speed_kmh=0)))
    assert located(seen, best_fix(seen), Nearest(), NOW, stored) is None


def given_a_place(event, **names):
    place = Location(lat=1, lon=2, given_by="Night desk", given_at=NOW)
    return Nearest(**names).put_on(event, place, NOW)[1]


def test_no_later_fix_moves_an_operators_place():
    given = given_a_place(as_located(crash(fix(0, 0, accuracy_m=5))), road="Mill Lane")
    later = with_fixes(given, *(fix(t, 60, accuracy_m=3, speed_kmh=0) for t in (4, 5)))
    assert not needs_locating(later, best_fix(later))


def test_a_search_that_began_before_an_operators_place_does_not_replace_it():
    seen = crash(fix(0, 0, accuracy_m=5))
    assert located(seen, best_fix(seen), Nearest(), NOW, given_a_place(seen)) is None


def test_a_place_given_while_no_locator_ran_gets_its_names_later():
    given = given_a_place(crash(fix(0, 0, accuracy_m=5)))
    assert located(given, best_fix(given), Nearest(), NOW, given) is None
    place = located(given, best_fix(given), Nearest(road="Mill Lane"), NOW, given)[1].location
    assert (place.lat, place.road, place.given_by) == (1, "Mill Lane", "Night desk")
