import asyncio
import time

import pytest

from crashcall_runtime.settings import Settings
from crashcall_schemas.registry import Contact
from crashcall_store import incidents, keys, streams
from crashcall_store.erasure import erase_crashes
from crashcall_store.health import run_checks
from tests.ops.history import add_crash, read
from tests.support.waiting import eventually, until

STREAM, GROUP = keys.EVENTS, "notifier"


@pytest.fixture
def consume(store, monkeypatch):
    """Runs a consumer until it owes nothing."""
    monkeypatch.setattr(streams, "CLAIM_AFTER_S", 0)
    monkeypatch.setattr(streams, "_CLAIM_EVERY_S", 0.01)

    async def is_done():
        return not await streams.oldest_unhandled(store, STREAM, GROUP)

    async def run(handle):
        task = asyncio.create_task(streams.consume_forever(store, STREAM, GROUP, handle))
        await eventually(is_done)
        task.cancel()

    return run


async def test_an_entry_that_fails_once_comes_back_after_the_others(store, consume):
    seen = []

    async def handle(fields):
        seen.append(fields[b"n"])
        if len(seen) == 1:
            raise ValueError("the first time")

    for number in (1, 2):
        await store.xadd(STREAM, {"n": number})
    await consume(handle)
    assert seen == [b"1", b"2", b"1"]
    assert await incidents.get_notices(store) == []


async def raise_a_bug(store):
    raise KeyError("event")


async def meet_a_spoilt_key(store):
    await store.hget(keys.crash("bad"), "field")


async def hang(store):
    await asyncio.Event().wait()


@pytest.mark.parametrize("fail", [raise_a_bug, meet_a_spoilt_key, hang])
async def test_an_entry_that_keeps_failing_is_set_aside_and_its_crash_gets_a_timer(
    store, sync_store, consume, monkeypatch, fail
):
    monkeypatch.setattr(streams, "HANDLER_TIMEOUT_S", 0.05 if fail is hang else 60)
    seen = []

    async def handle(fields):
        seen.append(b'"bad"' in fields[b"event"])
        if seen[-1]:
            await fail(store)

    for crash_id in ("bad", "good"):
        add_crash(sync_store, crash_id, "car", time.time(), status="detected")
    await consume(handle)

    assert seen == [True, False] + [True] * (streams.TRIES - 1)
    [notice] = await incidents.get_notices(store)
    assert (notice.crash_id, "set it aside" in notice.text) == ("bad", True)
    assert await store.zrange(incidents.TIMERS, 0, -1) == [b"bad"]
    [copy] = await store.keys("*set-aside*")
    assert await store.hgetall(copy) == (await store.xrange(STREAM))[0][1]
    await erase_crashes(store, {"bad": "car"})
    assert not await store.exists(copy)


async def test_an_entry_that_kills_its_readers_is_set_aside_and_health_fails_until_it_is_handled(
    store, sync_store, consume
):
    add_crash(sync_store, "bad", "car", time.time(), status="detected")
    ids = read(sync_store, STREAM, GROUP)
    for reader in range(1, streams.TRIES):
        sync_store.xclaim(STREAM, GROUP, f"killed-{reader}", 0, ids)
    seen = []
    await consume(seen.append)
    assert seen == []

    async def queues():
        checks = await run_checks(store, Settings(), time.time())
        return next(check.state for check in checks if check.name == "queues")

    assert await queues() == "failing"
    await store.rpush(incidents.timeline_key("bad"), "the timer has woken the notifier")
    assert await queues() == "ok"


async def test_a_garbled_entry_wakes_every_open_crash(store, sync_store, consume):
    add_crash(sync_store, "open", "car", time.time(), status="detected")
    add_crash(sync_store, "closed", "car", time.time())
    await store.xadd(STREAM, {"junk": b"\xff"})

    async def handle(fields):
        assert b"event" in fields

    await consume(handle)
    assert await store.zrange(incidents.TIMERS, 0, -1) == [b"open"]


def test_the_real_notifier_pages_for_a_crash_whose_only_entry_is_garbled(
    sync_store, processes, env
):
    desk = Contact(vehicle_id="*", role="dispatch", phone="+12025550110")
    sync_store.hset(keys.CONTACTS, "*", f"[{desk.model_dump_json()}]")
    add_crash(sync_store, "bad", "car", time.time(), status="detected")
    sync_store.delete(STREAM)
    sync_store.xadd(STREAM, {"junk": 1})
    ids = read(sync_store, STREAM, GROUP)
    sync_store.xclaim(STREAM, GROUP, "earlier", 0, ids, idle=60_000, retrycount=streams.TRIES)

    notifier = processes.service("notifier", env=env)
    until(lambda: any(f"call to {desk.phone}" in line for line in notifier.lines))


async def test_a_canary_that_is_set_aside_gets_no_timer(store, sync_store, consume):
    add_crash(sync_store, "canary", "car", time.time(), status="detected", trigger="canary")
    await consume(raise_a_bug)
    assert not await store.exists(incidents.TIMERS)


async def test_a_store_that_keeps_filling_up_costs_an_entry_no_tries(store, consume):
    tries = []

    async def handle(fields):
        tries.append(fields)
        await store.config_set("maxmemory", 1 if len(tries) <= streams.TRIES else 0)
        try:
            await store.pipeline().set("handled", 1).execute()
        finally:
            await store.config_set("maxmemory", 0)

    await store.xadd(STREAM, {"n": 1})
    await consume(handle)
    assert (await store.get("handled"), await incidents.get_notices(store)) == (b"1", [])
