import asyncio
import time

from crashcall_console.ops.retention import trim_events
from crashcall_store import keys
from tests.console.records import crash, store_crashes


async def follow(api, **query):
    page = (await api.get("/events", params=query)).json()
    return [event["crash"]["crash_id"] for event in page["items"]], page["next_cursor"]


async def test_a_follower_who_was_away_misses_nothing_and_sees_no_canary(api, sync_store):
    nothing, cursor = await follow(api)
    canaries = [crash(f"check{n}", trigger="canary") for n in range(5)]
    store_crashes(sync_store, crash("a"), crash("b"), *canaries, crash("c"))
    first, cursor = await follow(api, cursor=cursor, limit=2)
    second, cursor = await follow(api, cursor=cursor, limit=2)
    assert (nothing, first, second) == ([], ["a", "b"], ["c"])
    assert await follow(api, cursor=cursor) == ([], cursor)


async def test_a_waiting_follower_gets_the_next_event(api, sync_store):
    waiting = asyncio.create_task(follow(api, wait_s=30))
    done, _ = await asyncio.wait([waiting], timeout=0.3)
    assert not done
    store_crashes(sync_store, crash("a"))
    assert (await waiting)[0] == ["a"]


async def test_only_a_cursor_that_would_miss_events_is_gone(api, store, sync_store):
    store_crashes(sync_store, crash("a"), crash("b"))
    _, behind = await follow(api, limit=1)
    _, current = await follow(api)
    for group in ("locator", "notifier"):
        sync_store.xgroup_create(keys.EVENTS, group, "$")
    await trim_events(store, time.time() + 60)
    store_crashes(sync_store, crash("c"))
    gone = await api.get("/events", params={"cursor": behind})
    assert gone.status_code == 410
    assert "older than the events that are kept" in gone.text
    assert (await follow(api, cursor=current))[0] == ["c"]
    assert (await follow(api))[0] == ["c"]


async def test_a_cursor_from_another_store_is_not_taken_for_being_up_to_date(api, sync_store):
    store_crashes(sync_store, crash("a"))
    assert (await api.get("/events", params={"cursor": "9999999999999-0"})).status_code == 410
