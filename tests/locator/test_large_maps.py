import numpy as np
import pytest

from crashcall_lab.benchmarks.routing import write_city
from crashcall_locator.responders.candidates import Roster
from crashcall_locator.responders.ranking import find_help
from crashcall_locator.responders.routing import Router
from crashcall_locator.roads.drawing import MAX_POINTS, draw
from crashcall_locator.roads.importing import build_graph
from crashcall_schemas.registry import Responder
from crashcall_store.records.maps import Box, NearestQuestion


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    path = tmp_path_factory.mktemp("city") / "city.osm.pbf"
    write_city(path, 120)
    return build_graph(path)


def first_eta_s(router, roster, lat, lon):
    found = find_help(NearestQuestion(lat=lat, lon=lon), roster.bases, roster.hospitals, router)
    assert found.responders[0].method == "road"
    return found.responders[0].eta_s


def roster_at(places):
    return Roster(
        Responder(responder_id=f"a{n}", kind="ambulance", lat=lat, lon=lon)
        for n, (lat, lon) in enumerate(places)
    )


def test_a_search_in_a_window_finds_what_a_search_of_the_whole_map_does(city):
    places = np.random.default_rng(3).uniform((40, -100), (40.107, -99.858), (70, 2))
    roster, windowed, whole = roster_at(places[:40]), Router(city, [48]), Router(city, [999])
    assert len(city.tier) > 4 * 48
    for site in places[40:]:
        assert first_eta_s(windowed, roster, *site) == first_eta_s(whole, roster, *site)


def test_the_window_widens_when_the_bridge_lies_outside_it(city):
    roster, site = roster_at([(40.0525, -99.976)]), (40.0545, -99.976)
    question = NearestQuestion(lat=site[0], lon=site[1])
    narrow = find_help(question, roster.bases, roster.hospitals, Router(city, [2]))
    assert narrow.responders[0].method == "straight_line"
    assert first_eta_s(Router(city, [2, 999]), roster, *site) > 300


def test_a_wide_drawing_drops_the_side_streets_to_stay_small(city):
    drawing = draw(city, None)
    assert {road.kind for road in drawing.roads} == {"primary", "secondary"}
    assert sum(len(road.points) for road in drawing.roads) <= MAX_POINTS
    assert not drawing.complete


def test_a_close_drawing_has_every_road_in_the_box_and_no_others(city):
    drawing = draw(city, Box(south=40.01, west=-99.99, north=40.02, east=-99.98))
    assert drawing.complete
    assert 180 < len(drawing.roads) < 230  # 11 by 8 blocks
    assert all(40.008 < lat < 40.022 for road in drawing.roads for lat, _ in road.points)


def test_a_drawing_beside_the_map_is_empty_but_says_where_the_map_is(city):
    drawing = draw(city, Box(south=1, west=1, north=2, east=2))
    assert (drawing.roads, round(drawing.bounds.south), drawing.complete) == ([], 40, True)
