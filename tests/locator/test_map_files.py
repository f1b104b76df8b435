import bz2
import gzip
import re

import pytest

from crashcall_lab import town
from crashcall_locator.roads import graph as graph_module
from crashcall_locator.roads.facilities import read_facilities
from crashcall_locator.roads.graph import Graph, graph_file
from crashcall_locator.roads.importing import build_graph, import_roads
from crashcall_runtime.errors import UserError
from tests.locator.maps import at


def length_m(graph):
    return round(float(graph.length_m.sum()))


@pytest.mark.parametrize("name", ["town.osm", "town.osm.gz", "town.osm.bz2", "town.osm.pbf"])
def test_each_format_is_stored_and_a_truncated_one_leaves_it_in_use(tmp_path, town_map, name):
    path, steps = tmp_path / name, []
    town.write_map(path)
    assert "km of road" in import_roads(path, tmp_path / "data", steps.append)
    assert (steps[0], steps[-1]) == ("reading the nodes", "saving the graph")
    whole = path.read_bytes()
    for share in (0, 0.01, 0.3, 0.6, 0.9, 0.995):
        path.write_bytes(whole[: int(len(whole) * share)])
        with pytest.raises(UserError, match=f"{name}.*cut short"):
            import_roads(path, tmp_path / "data")
    assert [file.name for file in (tmp_path / "data").iterdir()] == ["roads.graph"]
    assert length_m(Graph.load(graph_file(tmp_path / "data"))) == length_m(build_graph(town_map))


@pytest.mark.parametrize("saved", [gzip.compress, bz2.compress, lambda xml: b"\xef\xbb\xbf" + xml])
def test_the_content_decides_the_format_and_not_the_name(tmp_path, town_map, saved):
    (path := tmp_path / "export").write_bytes(saved(town_map.read_bytes()))
    assert length_m(build_graph(path)) == length_m(build_graph(town_map))


@pytest.mark.parametrize(
    "content",
    [b"lat,lon\n1,2\n", b"<html>Too many requests</html>", b'<osm version="0.6"/>', b"\0" * 99,
     b'<osm version="0.6"><node id="1" lat="north" lon="2"/></osm>'],
)  # fmt: skip
def test_a_file_that_is_no_road_map_is_refused_by_name(tmp_path, content):
    (path := tmp_path / "map.osm").write_bytes(content)
    with pytest.raises(UserError, match=r"map\.osm"):
        build_graph(path)


def test_ways_may_come_before_their_nodes_in_any_order(sketch):
    sketch.road((0, 0), (400, 0), (1000, 0))
    assert length_m(build_graph(sketch.write(sketch.ways + sketch.nodes()[::-1]))) == 1000


def test_roads_newly_drawn_in_an_editor_count(sketch):
    sketch.road((0, 0), (400, 0), (1000, 0))
    path = sketch.write()
    path.write_text(re.sub(r'(id|ref)="([12])"', r'\1="-\2"', path.read_text()))
    assert length_m(build_graph(path)) == 1000


def test_a_road_that_leaves_the_extract_and_returns_is_not_joined_up(sketch):
    sketch.road((0, 0), (100, 0), (500, 900), (900, 0), (1000, 0))
    nodes = sketch.nodes()
    assert length_m(build_graph(sketch.write(nodes[:2] + nodes[3:] + sketch.ways))) == 200


@pytest.mark.parametrize("damage", [lambda b: b[:-99], lambda b: b[:999] + b"??" + b[1001:]])
def test_a_damaged_graph_is_refused(tmp_path, town_map, damage):
    import_roads(town_map, tmp_path)
    graph_file(tmp_path).write_bytes(damage(graph_file(tmp_path).read_bytes()))
    with pytest.raises(UserError, match="damaged: import the roads again"):
        Graph.load(graph_file(tmp_path))


def test_a_graph_of_another_format_is_refused(tmp_path, town_map, monkeypatch):
    with monkeypatch.context() as later_release:
        later_release.setattr(graph_module, "FORMAT_VERSION", 2)
        import_roads(town_map, tmp_path)
    with pytest.raises(UserError, match="has format 2 and this release reads format 1"):
        Graph.load(graph_file(tmp_path))


def test_hospitals_and_stations_are_read_from_nodes_outlines_and_sites(sketch):
    square = [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]
    sketch.node((500, 0), emergency="ambulance_station", phone="202 555 0101; 202 555 0102")
    sketch.node((600, 0), amenity="hospital", emergency="no")
    sketch.node((700, 0), emergency="fire_hydrant")
    sketch.way(*square, amenity="hospital", name="General", phone="ask at the desk")
    outline = sketch.way(*[(x, y + 1000) for x, y in square])
    sketch.relation([("way", outline, "outer")], type="multipolygon", healthcare="hospital")
    found = read_facilities(sketch.write(), phone_region="US")
    assert [(r.responder_id, r.kind, r.name, r.phone) for r in found] == [
        ("osm-n1", "station", None, "+12025550101"),
        ("osm-w1", "hospital", "General", None),
        ("osm-r1", "hospital", None, None),
    ]
    assert found[2].model_dump(include={"lat", "lon"}) == pytest.approx(at(50, 1050), abs=1e-6)
    assert [r.responder_id for r in read_facilities(sketch.path, "ambulance")] == ["osm-n1"]


def test_a_map_without_the_kind_asked_for_says_so(town_map):
    with pytest.raises(UserError, match="marks no ambulance stations"):
        read_facilities(town_map, "station")
