"""`crashcall locator`, with a real broker and store."""

import time

import pytest

from crashcall_lab import town
from crashcall_store import keys
from crashcall_store.crashes import Change, parse_crash, queue_change
from crashcall_store.map_questions import ask_nearest, ask_roads
from crashcall_store.positions import POSITIONS
from crashcall_store.records.maps import NearestQuestion
from crashcall_store.registry import queue_responders
from tests.locator.crashes import crash, fix
from tests.support.processes import run
from tests.support.waiting import until

SITE = dict(zip(("lat", "lon"), town.CRASH_SITE, strict=True))
AT_SITE = fix(0, 0, accuracy_m=5).model_copy(update=SITE)


@pytest.fixture
def start(processes, env, sync_store):
    queue_responders(sync_store, town.RESPONDERS)
    patient = env | {"CRASHCALL_LOCATOR_ROUTING_TIMEOUT_S": "60"}
    return lambda: processes.service("locator", env=patient)


@pytest.fixture
def locate(sync_store, listener):
    def located(crash_id, *track):
        queue_change(sync_store, "detected", "detector", crash(*track, crash_id=crash_id))
        return listener.wait_for("crashes/car/located", crash_id=crash_id)

    return located


def ranking(event):
    return [responder["responder_id"] for responder in event["responders"]]


async def test_roads_imported_while_it_runs_change_the_answer(start, locate, env, town_map, store):
    start()
    before = locate("before", AT_SITE)
    assert (before["status"], ranking(before)[0], before["route"]) == ("located", "wharf", [])
    assert (await ask_roads(store)).bounds is None

    assert run("import", "roads", town_map, env=env).returncode == 0
    after = locate("after", AT_SITE)
    assert ranking(after) == ["infirmary", "west", "wharf"]
    assert (after["location"]["road"], after["location"]["place"]) == ("Riverside Drive", town.NAME)
    assert (after["hospital"]["method"], tuple(after["route"][-1])) == ("road", town.CRASH_SITE)

    answer = await ask_nearest(store, NearestQuestion(**SITE, limit=1))
    assert [r.responder_id for r in answer.responders + answer.hospitals] == [
        "infirmary",
        "hospital",
    ]
    drawing = await ask_roads(store)
    assert "High Street" in {road.name for road in drawing.roads}
    assert [place.name for place in drawing.places] == [town.NAME, "Southbank"]


def test_two_copies_locate_a_crash_once_and_update_it_once(start, locate, sync_store, listener):
    start(), start()
    unplaced = locate("c1")
    assert (unplaced["location"], unplaced["responders"]) == (None, [])
    stored = parse_crash(sync_store.get(keys.crash("c1")))
    with sync_store.pipeline() as pipe:
        for _ in range(3):
            queue_change(
                pipe, "updated", "detector", stored.model_copy(update={"track": [AT_SITE]})
            )
        pipe.execute()

    def idle():
        [group] = sync_store.xinfo_groups(keys.EVENTS)
        return group["lag"] == group["pending"] == 0

    until(idle)
    changes = [Change.parse(fields) for _, fields in sync_store.xrange(keys.EVENTS)]
    assert [c.stage for c in changes if c.source == "locator"] == ["located", "updated"]
    assert ranking(listener.wait_for("crashes/car/updated", revision=4))[0] == "wharf"


def test_a_fix_that_came_while_it_was_closed_counts_once_it_reopens(start, locate, sync_store):
    def stored():
        return parse_crash(sync_store.get(keys.crash("c1")))

    start()
    locate("c1")
    closed = stored().model_copy(update={"status": "closed", "track": [AT_SITE]})
    queue_change(sync_store, "updated", "detector", closed)
    locate("later", AT_SITE)
    assert stored().location is None
    reopened = stored().model_copy(update={"status": "confirmed"})
    queue_change(sync_store, "updated", "notifier", reopened)
    assert until(lambda: stored().location).lat == AT_SITE.lat


def test_live_positions_move_crews_and_busy_ones_are_skipped(start, locate, sync_store, listener):
    start()
    phone = SITE | {"_type": "location", "tst": int(time.time())}
    listener.publish("responders/bad/position", b"{")
    listener.publish("responders/west/position", phone)
    listener.publish("responders/wharf/position", SITE | {"available": False}, retain=True)
    until(lambda: sync_store.hlen(POSITIONS) == 2)
    assert ranking(locate("c1", AT_SITE)) == ["west", "infirmary"]
    assert "Invalid JSON" in listener.wait_for("rejected", service="locator")["reason"]


def test_a_restart_does_not_revive_what_the_broker_retained(start, locate, sync_store, listener):
    hour_old = SITE | {"_type": "location", "tst": int(time.time()) - 3600}
    listener.publish("responders/undated/position", SITE, retain=True)
    listener.publish("responders/west/position", hour_old, retain=True)
    start()
    listener.publish("responders/last/position", SITE | {"available": False})
    until(lambda: sync_store.hexists(POSITIONS, "last") and sync_store.hexists(POSITIONS, "west"))
    assert ranking(locate("c1", AT_SITE)) == ["wharf", "infirmary", "west"]


def test_crashes_are_located_without_the_broker_and_after_the_store_returns(
    start, broker, store_server, sync_store
):
    start()
    broker.kill()
    store_server.kill()
    store_server.start()
    store_server.wait_ready()
    sync_store.connection_pool.disconnect()
    queue_change(sync_store, "detected", "detector", crash(AT_SITE))
    assert until(lambda: parse_crash(sync_store.get(keys.crash("c1"))).responders)
