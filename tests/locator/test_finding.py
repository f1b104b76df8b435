"""The locator's parts against a real store."""

import threading
import time

import pytest

from crashcall_locator import tracking
from crashcall_locator.finder import Finder
from crashcall_locator.loaded_map import LoadedMap
from crashcall_locator.responders import routing
from crashcall_locator.responders.position_reports import read_report
from crashcall_locator.roads.graph import graph_file
from crashcall_locator.roads.importing import import_roads
from crashcall_locator.settings import LocatorSettings
from crashcall_locator.tracking import Tracker
from crashcall_schemas.base import utc
from crashcall_schemas.registry import ResponderPosition
from crashcall_store import map_questions
from crashcall_store.connection import StoreError
from crashcall_store.counts import Tally
from crashcall_store.map_questions import LocatorUnavailable, ask_roads
from crashcall_store.positions import free_near, get_positions
from crashcall_store.records.maps import NearestQuestion
from crashcall_store.registry import queue_responders
from tests.locator.maps import at, crew

SITE = NearestQuestion(**at(900, 0))


@pytest.fixture
def loaded_map(sketch, tmp_path, sync_store):
    sketch.road((0, 0), (1000, 0))
    import_roads(sketch.write(), tmp_path)
    queue_responders(sync_store, [crew("a", (0, 0))])
    return LoadedMap(graph_file(tmp_path))


@pytest.fixture
def tracker(store):
    return Tracker(store, LocatorSettings(), Tally("locator"))


def report(responder_id, east_m, age_s=0, **fields):
    message = ResponderPosition(**at(east_m, 0), time=utc(time.time() - age_s), **fields)
    return read_report(
        responder_id, message.model_dump_json().encode(), time.time(), LocatorSettings()
    )


async def first(finder):
    return (await finder.find(SITE)).responders[0]


async def test_a_routing_failure_gives_a_straight_line_and_is_counted(
    store, loaded_map, monkeypatch
):
    monkeypatch.setattr(routing, "Search", None)
    tally = Tally("locator")
    assert (await first(Finder(store, loaded_map, 60, tally))).method == "straight_line"
    assert tally.counts == {"routing_failures": 1}


async def test_a_stuck_search_holds_up_neither_its_crash_nor_the_next(
    store, loaded_map, monkeypatch
):
    await loaded_map.router()
    stuck, released = threading.Event(), threading.Event()
    monkeypatch.setattr(routing, "Search", lambda *_: (stuck.set(), released.wait()))
    finder = Finder(store, loaded_map, 0.05, Tally("locator"))
    try:
        while not stuck.is_set():
            assert (await first(finder)).method == "straight_line"
        finder._timeout_s = 3600
        assert (await first(finder)).method == "straight_line"
    finally:
        released.set()


async def test_a_damaged_graph_leaves_the_one_in_use(store, loaded_map, tmp_path, caplog):
    finder = Finder(store, loaded_map, 60, Tally("locator"))
    assert (await first(finder)).method == "road"
    graph_file(tmp_path).write_bytes(b"junk")
    assert (await first(finder)).method == "road"
    assert "using the roads loaded before" in caplog.text


async def test_a_live_ambulance_is_found_however_far_its_base(
    store, loaded_map, tracker, sync_store
):
    fleet = [crew(f"b{n}", (n, 0)) for n in range(150)]
    queue_responders(sync_store, [*fleet, crew("roving", (500_000, 0), name="Rover")])
    tracker.note(report("roving", 850))
    await tracker.write()
    found = await first(Finder(store, loaded_map, 60, Tally("locator")))
    assert (found.name, round(found.distance_m)) == ("Rover", 50)


async def test_a_late_report_does_not_replace_a_newer_one(store, tracker):
    for batch in ([report("a", 100), report("a", 200, 9)], [report("a", 300, 5)]):
        for position in batch:
            tracker.note(position)
        await tracker.write()
    assert (await get_positions(store))["a"].lon == at(100, 0)["lon"]


async def test_a_report_outlasts_the_loss_of_the_store(store, store_server, tracker):
    store_server.kill()
    tracker.note(report("a", 100))
    with pytest.raises(StoreError):
        await tracker.write()
    store_server.start()
    store_server.wait_ready()
    await tracker.write()
    assert list(await get_positions(store)) == ["a"]


async def test_stale_positions_leave_the_index_and_old_ones_the_store(store, tracker):
    for name, age_s in (("live", 0), ("stale", 600), ("old", 9000)):
        tracker.note(report(name, 0, age_s))
    await tracker.write()
    await tracker.sweep(time.time())
    assert await free_near(store, SITE.lat, SITE.lon, 10) == ["live"]
    assert set(await get_positions(store)) == {"live", "stale"}


async def test_a_full_table_admits_only_registered_crews(store, loaded_map, tracker, monkeypatch):
    monkeypatch.setattr(tracking, "MAX_TRACKED", 1)
    for name in ("x", "y", "a"):
        tracker.note(report(name, 0))
        await tracker.write()
    assert set(await get_positions(store)) == {"x", "a"}


async def test_a_question_that_no_locator_answers_fails_clearly(store, monkeypatch):
    monkeypatch.setattr(map_questions, "PATIENCE_S", 1)
    with pytest.raises(LocatorUnavailable, match="is one running"):
        await ask_roads(store)


async def test_a_named_crew_is_routed_from_where_it_is_even_if_busy(store, loaded_map, tracker):
    finder = Finder(store, loaded_map, 60, Tally("locator"))
    tracker.note(report("near", 890))
    tracker.note(report("a", 400, available=False))
    await tracker.write()
    found = await finder.find(SITE.model_copy(update={"responder_id": "a"}))
    assert [(r.responder_id, round(r.distance_m)) for r in found.responders] == [("a", 500)]
    assert found.route[0] == pytest.approx(tuple(at(400, 0).values()))
    assert not (await finder.find(SITE.model_copy(update={"responder_id": "x"}))).responders
