import json

import pytest

from crashcall_cli.main import main
from crashcall_files.registry import read_responders
from crashcall_lab import town
from crashcall_lab.benchmarks.drive_times import score
from crashcall_locator.geo import distance_m
from crashcall_locator.responders.candidates import Roster
from crashcall_locator.responders.routing import Router
from crashcall_locator.roads.importing import build_graph, import_roads
from crashcall_locator.roads.snapping import snap
from tests.support.processes import run

SITE = "{},{}".format(*town.CRASH_SITE)


@pytest.fixture
def responders(tmp_path):
    rows = [f"{r.responder_id},{r.kind},{r.lat},{r.lon}" for r in town.RESPONDERS]
    (path := tmp_path / "responders.csv").write_text(
        "\n".join(["responder_id,kind,lat,lon", *rows])
    )
    return path


@pytest.fixture
def nearest(capsys):
    def lines(*args):
        assert main(["nearest", "--json", *map(str, args)]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return lines


def test_in_the_demo_town_the_road_gives_another_answer(nearest, responders, town_map):
    [straight] = nearest("--responders", responders, "--at", SITE)
    [road] = nearest("--responders", responders, "--roads", town_map, "--at", SITE)
    assert [(r["responder_id"], r["method"]) for r in straight["responders"][:1]] == [
        ("wharf", "straight_line")
    ]
    assert [r["responder_id"] for r in road["responders"]] == ["infirmary", "west", "wharf"]
    assert (road["road"], road["place"]) == ("Riverside Drive", "Alderford")
    assert road["hospital"]["method"] == "road"
    assert distance_m(*road["route"][-1], *town.CRASH_SITE) < 1


def test_the_demo_towns_routes_follow_its_roads(town_map):
    graph = build_graph(town_map)
    points = {point for route in [town.CRASH_ROUTE, *town.ROUTES] for point in route}
    assert max(snap(graph, *point, None, True)[0][0].off_m for point in points) < 1


def test_a_stored_graph_and_the_maps_own_hospital_serve_too(nearest, town_map, tmp_path):
    import_roads(town_map, tmp_path)
    [line] = nearest("--responders", town_map, "--roads", tmp_path / "roads.graph", "--at", SITE)
    assert (line["hospital"]["name"], line["hospital"]["method"]) == ("Alderford Hospital", "road")


def test_positions_may_be_negative_and_many(responders):
    positions = ["--at", "-36.85,174.76", "-.5,-70", "--at=-1,2", "--at", "3, -4"]
    result = run("nearest", "--responders", responders, *positions, "--json")
    lines = map(json.loads, result.stdout.splitlines())
    assert [(x["lat"], x["lon"]) for x in lines] == [
        (-36.85, 174.76),
        (-0.5, -70),
        (-1, 2),
        (3, -4),
    ]


def test_the_table_names_the_road_and_how_each_time_was_found(responders, town_map, capsys):
    main(["nearest", "--responders", str(responders), "--roads", str(town_map), "--at", SITE])
    title, first, *_, hospital = capsys.readouterr().out.splitlines()
    assert title.endswith("Riverside Drive, Alderford")
    assert " ".join(first.split()) == "1. 1 min 23 s 1.2 km by road infirmary"
    assert hospital.split()[0] == "hospital"


@pytest.mark.parametrize("text", ["174.76,-36.85", "42.5", "north,east", "nan,1", "42,5,1,5"])
def test_a_bad_position_is_named(responders, capsys, text):
    assert main(["nearest", "--responders", str(responders), "--at", text]) == 2
    assert f"--at '{text}' must be LAT,LON" in capsys.readouterr().err


def test_a_whole_file_with_its_columns_swapped_is_noticed_against_the_map(
    responders, town_map, capsys
):
    command = ["nearest", "--responders", str(responders), "--roads", str(town_map), "--at", SITE]
    main(command)
    assert "swapped" not in capsys.readouterr().err
    responders.write_text(responders.read_text().replace("lat,lon", "lon,lat"))
    main([*command, "{1},{0}".format(*town.CRASH_SITE)])
    warned = [
        line.partition(": lat and lon look swapped")[0]
        for line in capsys.readouterr().err.splitlines()
    ]
    assert warned[:-1] == [f"responder {r.responder_id}" for r in town.RESPONDERS]
    assert warned[-1].startswith("--at -0.98")


def test_in_andorra_the_choice_is_near_the_fastest_at_97_sites_in_100(test_data):
    roads = test_data / "roads"
    roster = Roster(read_responders(roads / "andorra-ambulances.csv"))
    router = Router(build_graph(roads / "andorra.osm.pbf"))
    assert score(roster, router, roads / "andorra-drive-seconds.csv")["good"] >= 97
    assert score(roster, None, roads / "andorra-drive-seconds.csv")["good"] == 77
