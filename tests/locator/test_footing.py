"""Which road a station, a hospital or an ambulance is put on."""

import zipfile
from pathlib import Path

import pytest

from crashcall_locator.responders.candidates import Candidate, Pool, Roster
from crashcall_locator.responders.ranking import find_help
from crashcall_locator.responders.routing import Router
from crashcall_locator.roads.facilities import read_facilities
from crashcall_locator.roads.graph import Graph
from crashcall_locator.roads.importing import build_graph
from crashcall_schemas.base import utc
from crashcall_store.records.maps import NearestQuestion
from crashcall_store.records.positions import Position
from tests.locator.maps import at, crew

REPORTED = {"time": utc(0), "live_until": utc(1), "forget_at": utc(1), "available": True}
OFF_GROUND = [{"tunnel": "yes"}, {"bridge": "viaduct"}, {"tunnel": "avalanche_protector"}]


def two_levels(sketch, apart_m, **tags):
    """A street, and beside it a road that joins it only 4 km away each way."""
    sketch.road((-4000, 0), (-4000, apart_m), (4000, apart_m), (4000, 0), name="Street")
    sketch.road((-4000, 0), (4000, 0), name="Other level", **tags)


@pytest.mark.parametrize("tags", OFF_GROUND, ids=str)
@pytest.mark.parametrize("apart_m", [30, 150])
def test_a_building_is_not_put_into_a_tunnel_or_onto_a_bridge(sketch, tags, apart_m):
    two_levels(sketch, apart_m, **tags)
    buildings = crew("s", (100, 3), "station"), crew("h", (-100, 3), "hospital")
    found = sketch.help_at((0, apart_m), *buildings)
    assert max(found.responders[0].eta_s, found.hospitals[0].eta_s) < 60


@pytest.mark.parametrize("tags", OFF_GROUND, ids=str)
def test_a_crash_may_be_in_one_and_help_must_go_round(sketch, tags):
    two_levels(sketch, 30, **tags)
    found = sketch.help_at((0, 0), crew("s", (100, 3), "station"))
    assert (found.road, found.responders[0].distance_m > 7000) == ("Other level", True)


def test_a_station_beside_a_motorway_leaves_by_its_street(sketch):
    two_levels(sketch, 50, highway="motorway")
    assert sketch.drive((100, 15), (0, 50)).eta_s < 60


def test_a_passage_through_a_building_can_be_entered(sketch):
    two_levels(sketch, 30, tunnel="building_passage")
    assert sketch.drive((100, 3), (0, 0)).eta_s < 60


@pytest.mark.parametrize(
    ("apart_m", "heading_deg", "on_the_bridge"),
    [(30, 270, True), (30, None, False), (300, None, True)],
)
def test_a_live_ambulance_is_on_a_bridge_if_it_moves_or_no_street_is_near(
    sketch, apart_m, heading_deg, on_the_bridge
):
    two_levels(sketch, apart_m, bridge="yes")
    live = Position(responder_id="a", **at(100, 3), heading_deg=heading_deg, **REPORTED)
    crews = Pool([Candidate.at_base(crew("a", (0, 900))).moved_to(live)])
    router = Router(build_graph(sketch.write()))
    found = find_help(NearestQuestion(**at(0, 0)), crews, Pool([]), router)
    assert (found.responders[0].eta_s < 60) == on_the_bridge


def test_hospitals_with_no_road_do_not_beat_one_with_a_road_which_gets_a_name(sketch):
    sketch.road((0, 0), (20_000, 0))
    sketch.node((19_000, 100), place="village", name="Lowfield")
    huts = [crew(f"hut{n}", (n * 100, 1500), "hospital") for n in range(5)]
    [found] = sketch.help_at((0, 0), *huts, crew("far", (20_000, 0), "hospital")).hospitals
    assert (found.method, found.name) == ("road", "Hospital near Lowfield")


def test_andorras_mountain_posts_do_not_beat_its_hospitals(test_data):
    path = test_data / "roads" / "andorra.osm.pbf"
    roster, site = Roster(read_facilities(path)), NearestQuestion(lat=42.542, lon=1.733)
    [found] = find_help(site, roster.bases, roster.hospitals, Router(build_graph(path))).hospitals
    assert (found.method, found.name.startswith("Hospital near ")) == ("road", True)


def test_a_graph_stored_before_tunnels_were_marked_still_routes(tmp_path):
    with zipfile.ZipFile(Path(__file__).parents[1] / "stored" / "1" / "backup.zip") as backup:
        graph = Graph.load(Path(backup.extract("roads.graph", tmp_path)))
    start, *_, end = ({"lat": lat, "lon": lon} for lat, lon in graph.shape(0))
    crews = Pool([Candidate(responder_id="s", kind="station", **start)])
    found = find_help(NearestQuestion(**end), crews, Pool([]), Router(graph))
    assert found.responders[0].method == "road"
