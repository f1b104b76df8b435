"""Roads are at ten metres a second unless a test says otherwise."""

import pytest

from crashcall_locator.roads.profile import limit_kmh
from tests.locator.maps import at, crew

WEST, EAST = (0, 0), (1000, 0)


@pytest.fixture
def bypassed(sketch):
    """Two stubs, 1,000 m apart for a short cut that the test adds, and 3,000 m apart without."""
    sketch.road((-200, 0), WEST, (0, 1000), (1000, 1000), EAST, (1200, 0))
    return sketch


def across_m(sketch):
    return round(sketch.drive((-100, 0), (1100, 0)).distance_m - 200, -2)


@pytest.mark.parametrize(("start", "end"), [(200, 700), (700, 200)])
def test_a_drive_runs_between_points_on_the_road_not_its_nodes(sketch, start, end):
    sketch.road(WEST, (500, 0), EAST, name="Long Lane")
    found = sketch.help_at((end, 0), crew("a", (start, 0)))
    [first] = found.responders
    assert (first.eta_s, first.distance_m, first.method) == (
        pytest.approx(50),
        pytest.approx(500),
        "road",
    )
    assert found.route == [
        pytest.approx(tuple(at(x, 0).values()), abs=1e-6) for x in (start, 500, end)
    ]
    assert found.road == "Long Lane"


@pytest.mark.parametrize(
    ("text", "kmh"),
    [("50", 50), ("30 mph", 48.28), ("30mph", 48.28), ("50 km/h", 50), ("50;30", 50),
     ("FR:urban", 50), ("DE:zone:30", 30), ("walk", 7), ("none", 130), ("999", 140),
     ("signals", None), ("0", None), ("", None)],
)  # fmt: skip
def test_speed_limits_are_read_in_their_units(text, kmh):
    assert limit_kmh(text) == pytest.approx(kmh, abs=0.01)


def test_each_direction_has_its_own_limit(sketch):
    sketch.road(WEST, EAST, **{"maxspeed:backward": "45 mph"})
    assert (sketch.drive(WEST, EAST).eta_s, sketch.drive(EAST, WEST).eta_s) == (100, 49.7)


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ({}, 1000),
        ({"oneway": "yes"}, 1000),
        ({"oneway": "-1"}, 3000),
        ({"oneway": "-1", "oneway:emergency": "no"}, 1000),
        ({"oneway": "reversible"}, 3000),
        ({"access": "no"}, 3000),
        ({"access": "private"}, 3000),
        ({"motor_vehicle": "no"}, 3000),
        ({"access": "no", "motorcar": "yes"}, 1000),
        ({"access": "no", "emergency": "yes"}, 1000),
        ({"highway": "footway"}, 3000),
        ({"highway": "construction"}, 3000),
        ({"highway": "track"}, 3000),
        ({"highway": "pedestrian", "motor_vehicle": "destination"}, 3000),
    ],
    ids=str,
)
def test_a_short_cut_is_taken_only_if_its_tags_allow(bypassed, tags, metres):
    bypassed.road(WEST, EAST, **tags)
    assert across_m(bypassed) == metres


@pytest.mark.parametrize("tags", [{"junction": "roundabout"}, {"highway": "motorway"}], ids=str)
def test_roundabouts_and_motorways_are_one_way_without_saying_so(bypassed, tags):
    bypassed.road(EAST, WEST, **tags)
    assert across_m(bypassed) == 3000


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ({"barrier": "bollard"}, 3000),
        ({"barrier": "bollard", "emergency": "yes"}, 1000),
        ({"barrier": "gate"}, 1000),
        ({"barrier": "gate", "access": "no"}, 3000),
    ],
    ids=str,
)
def test_a_barrier_closes_a_road_unless_it_opens(bypassed, tags, metres):
    bypassed.road(WEST, (500, 0), EAST)
    bypassed.node((500, 0), **tags)
    assert across_m(bypassed) == metres


@pytest.mark.parametrize(
    ("tags", "onto", "metres"),
    [
        ({"restriction": "no_straight_on"}, "cut", 3000),
        ({"restriction": "only_left_turn"}, "loop", 3000),
        ({"restriction": "only_straight_on"}, "cut", 1000),
        ({"restriction": "only_left_turn"}, "beyond the map", 1000),
        ({"restriction": "no_straight_on", "except": "bus;emergency"}, "cut", 1000),
    ],
    ids=str,
)
def test_turn_restrictions_hold(sketch, tags, onto, metres):
    stub = sketch.road((-200, 0), WEST)
    ways = {"loop": sketch.road(WEST, (0, 1000), (1000, 1000), EAST, (1200, 0))}
    ways |= {"cut": sketch.road(WEST, EAST), "beyond the map": 99}
    members = [("way", stub, "from"), ("node", sketch.node(WEST), "via"), ("way", ways[onto], "to")]
    sketch.relation(members, type="restriction", **tags)
    assert across_m(sketch) == metres


def test_a_crash_on_a_private_road_is_reached_in_its_true_time(sketch):
    sketch.road(WEST, EAST)
    sketch.road(EAST, (1500, 0), access="private")
    assert sketch.drive(WEST, (1400, 0)).eta_s == 140


def test_an_ambulance_just_past_the_crash_on_a_one_way_street_goes_round_the_block(sketch):
    sketch.road(WEST, EAST, (1000, 500), (0, 500), WEST, oneway="yes")
    found = sketch.help_at((500, 0), crew("past", (550, 0)), crew("before", (100, 0)))
    assert [(r.responder_id, round(r.distance_m)) for r in found.responders] == [
        ("before", 400),
        ("past", 2950),
    ]


def test_a_map_of_a_single_one_way_street_works(sketch):
    sketch.road(WEST, EAST, oneway="yes")
    found = sketch.help_at((500, 0), crew("past", (550, 0)), crew("before", (100, 0)))
    assert [(r.responder_id, r.method) for r in found.responders] == [
        ("before", "road"),
        ("past", "straight_line"),
    ]


def test_the_hospital_is_timed_from_the_crash_and_is_no_responder(sketch):
    sketch.road(WEST, EAST, (1000, 500), (0, 500), WEST, oneway="yes")
    behind, ahead = crew("behind", (450, 0), "hospital"), crew("ahead", (900, 0), "hospital")
    found = sketch.help_at((500, 0), behind, ahead)
    assert ([h.responder_id for h in found.hospitals], found.responders) == (["ahead"], [])


def test_turning_giving_way_and_signals_each_take_time(sketch):
    sketch.road(WEST, (500, 0), EAST, highway="primary")
    sketch.road((500, -500), (500, 0), (500, 500))
    assert sketch.drive(WEST, EAST).eta_s == 100
    assert sketch.drive(WEST, (500, 500)).eta_s == 104.5
    assert sketch.drive((500, -500), (500, 500)).eta_s == 102
    sketch.node((500, 0), highway="traffic_signals")
    assert sketch.drive(WEST, EAST).eta_s == 103


def test_an_unsigned_road_is_slower_in_town(sketch):
    sketch.way(WEST, EAST, highway="primary")
    assert sketch.drive(WEST, EAST).eta_s == 48
    for north_m in range(100, 1000, 8):
        sketch.road((0, north_m), (1000, north_m))
    assert sketch.drive(WEST, EAST).eta_s == 65.5


def test_a_ferry_takes_time_to_board(sketch):
    sketch.road((-200, 0), WEST)
    sketch.way(WEST, EAST, route="ferry", motorcar="yes")
    sketch.road(EAST, (1200, 0))
    assert sketch.drive((-100, 0), (1100, 0)).eta_s == 10 + 600 + 240 + 10


@pytest.mark.parametrize(("heading_deg", "first"), [(85, "west"), (265, "east"), (None, "east")])
def test_the_heading_picks_the_carriageway(sketch, heading_deg, first):
    sketch.road(WEST, EAST, (1000, 20), (0, 20), WEST, oneway="yes")
    crews = crew("west", (200, 0)), crew("east", (800, 20))
    found = sketch.help_at((500, 13), *crews, heading_deg=heading_deg)
    assert found.responders[0].responder_id == first


def test_a_vehicle_at_a_junction_may_leave_by_any_of_its_roads(bypassed):
    bypassed.road(WEST, (-100, -100), (-200, 0), oneway="yes")
    assert bypassed.drive((-2, -2), (0, 500)).distance_m == pytest.approx(503, abs=1)


def test_a_disconnected_scrap_is_passed_over_for_the_road(sketch):
    sketch.road(WEST, EAST, name="Main Road")
    sketch.road((450, 30), (550, 30), name="Scrap")
    found = sketch.help_at((500, 25), crew("a", WEST))
    assert (found.responders[0].method, found.road) == ("road", "Main Road")
    assert sketch.drive((500, 25), EAST).distance_m == pytest.approx(525, abs=1)


def test_each_large_island_is_a_network_of_its_own(sketch):
    sketch.road(WEST, (50_000, 0))
    sketch.road((0, 900), (25_000, 900))
    found = sketch.help_at((500, 900), crew("over", (500, 0)), crew("same", (9500, 900)))
    assert [(r.responder_id, r.method) for r in found.responders] == [
        ("same", "road"),
        ("over", "straight_line"),
    ]


def test_off_the_map_the_estimate_is_a_marked_straight_line(sketch):
    sketch.road(WEST, EAST, name="Main Road")
    found = sketch.help_at((0, 5000), crew("a", WEST))
    [first] = found.responders
    assert (first.method, round(first.distance_m)) == ("straight_line", 5000)
    assert (found.route, found.road) == ([], None)
    assert sketch.drive((0, 5000), WEST).method == "straight_line"


def test_the_fastest_is_found_behind_a_crowd_of_nearer_ones_across_the_river(sketch):
    sketch.road(WEST, (5000, 0), (5000, 200), (0, 200))
    crowd = [crew(f"over{n}", (10 * n, 200)) for n in range(30)]
    found = sketch.help_at((100, 0), *crowd, crew("same", (2000, 0)))
    assert (found.responders[0].responder_id, len(found.responders)) == ("same", 10)


def test_responders_without_a_phone_cannot_crowd_out_one_who_can_be_paged(sketch):
    sketch.road(WEST, EAST)
    crowd = [crew(f"mute{n}", (10 * n, 0)) for n in range(15)]
    found = sketch.help_at(WEST, *crowd, crew("paged", EAST, phone="+12025550101"))
    assert [r.responder_id for r in found.responders[9:]] == ["mute9", "paged"]


def test_the_nearest_place_is_named_unless_it_is_far(sketch):
    sketch.road(WEST, EAST, ref="A 1")
    sketch.node((900, 900), place="village", name="Near\nby")
    sketch.node((-5000, 0), place="city", name="Far")
    found = sketch.help_at((500, 0))
    assert (found.road, found.place) == ("A 1", "Near by")
    assert sketch.help_at((90_000, 0)).place is None
