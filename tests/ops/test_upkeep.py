import asyncio
import time

import pytest

from crashcall_console.ops import retention, upkeep
from crashcall_console.ops.canary import crash_frames
from crashcall_console.ops.retention import DAY_S
from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile, Verdict
from crashcall_schemas.base import utc
from crashcall_schemas.block import Fix
from crashcall_schemas.unit import UnitStatus
from crashcall_store import keys
from crashcall_store.clock import ServerClock
from crashcall_store.records.positions import Sighting
from tests.ops.history import add_crash, contents, handle_everything, read
from tests.support.waiting import eventually

NOW_S = time.time()


def event_ids(store):
    return [entry_id for entry_id, _ in store.xrange(keys.EVENTS)]


def add_crashes(store, count):
    for number in range(count):
        add_crash(store, f"c{number}", "car", NOW_S)
    return event_ids(store)


async def test_a_crash_goes_with_its_parts_and_events_once_its_retention_is_over(store, sync_store):
    add_crash(sync_store, "c1", "car", NOW_S)
    handle_everything(sync_store)
    sync_store.delete(keys.OUTBOX)

    await upkeep.sweep(store, 30 * DAY_S, NOW_S + 29 * DAY_S)
    assert sync_store.exists(keys.crash("c1"), keys.window("c1")) == 2
    assert event_ids(sync_store)

    await upkeep.sweep(store, 30 * DAY_S, NOW_S + 31 * DAY_S)
    assert "car" not in str(contents(sync_store))
    assert not sync_store.exists(keys.window("c1"), keys.CRASHES)


async def test_a_short_retention_spares_open_crashes_and_late_ones(store, sync_store, monkeypatch):
    monkeypatch.setattr(retention, "_BATCH", 2)
    add_crash(sync_store, "forgotten", "car", NOW_S - 800 * DAY_S, status="notified")
    add_crash(sync_store, "late", "car", NOW_S - 4 * DAY_S, detected_at=utc(NOW_S))
    add_crash(sync_store, "open", "car", NOW_S - 3 * DAY_S, status="notified")
    add_crash(sync_store, "ended", "car", NOW_S - 2 * DAY_S)

    await retention.expire_crashes(store, DAY_S, NOW_S)

    assert sync_store.zrange(keys.CRASHES, 0, -1) == [b"forgotten", b"late", b"open"]
    assert sync_store.zrange(keys.OPEN_CRASHES, 0, -1) == [b"forgotten", b"open"]


async def test_a_clock_set_from_1980_to_today_ages_nothing(store, sync_store):
    in_1980_s = 315_964_800 + 90 * DAY_S
    await ServerClock(lambda: in_1980_s).join(store)
    add_crash(sync_store, "recent", "car", in_1980_s - 60)
    add_crash(sync_store, "old", "car", in_1980_s - 31 * DAY_S)
    sync_store.hset(keys.SIGHTINGS, "car", Sighting(seen=utc(in_1980_s)).model_dump_json())

    await upkeep.sweep(store, 30 * DAY_S, time.time())
    await upkeep.forget(store, 30 * DAY_S, time.time())
    assert sync_store.zrange(keys.CRASHES, 0, -1) == [b"recent"]
    assert sync_store.hexists(keys.SIGHTINGS, "car")

    await upkeep.sweep(store, 30 * DAY_S, time.time() + 31 * DAY_S)
    assert not sync_store.exists(keys.CRASHES)


async def test_nothing_is_trimmed_before_every_service_has_started(store, sync_store):
    ids = add_crashes(sync_store, 3)
    sync_store.xack(keys.EVENTS, "locator", *read(sync_store, keys.EVENTS, "locator"))
    sync_store.xadd(keys.ACTIONS, {"action": "{}"})

    await upkeep.sweep(store, DAY_S, NOW_S + 2 * DAY_S)

    assert event_ids(sync_store) == ids
    assert sync_store.xlen(keys.ACTIONS) == 1
    handle_everything(sync_store)
    await upkeep.sweep(store, DAY_S, NOW_S + 2 * DAY_S)
    assert sync_store.xlen(keys.EVENTS) == sync_store.xlen(keys.ACTIONS) == 0


@pytest.mark.parametrize(("delivered", "acknowledged"), [(2, [0, 1]), (5, [0, 1, 3, 4])])
async def test_trimming_stops_at_an_entry_that_a_group_is_owed(
    store, sync_store, delivered, acknowledged
):
    ids = add_crashes(sync_store, 5)
    handle_everything(sync_store)
    read(sync_store, keys.EVENTS, "another", count=delivered)
    sync_store.xack(keys.EVENTS, "another", *(ids[n] for n in acknowledged))

    await retention.trim_events(store, NOW_S + DAY_S, max_events=0)

    assert event_ids(sync_store) == ids[2:]
    assert sync_store.get(retention.EVENTS_TRIMMED) == ids[1]


async def test_the_event_stream_keeps_its_newest_entries(store, sync_store):
    ids = add_crashes(sync_store, 5)
    handle_everything(sync_store)
    await retention.trim_events(store, 0, max_events=2)
    assert event_ids(sync_store) == ids[3:]


async def test_handled_canaries_leave_the_stream_and_no_gap(store, sync_store):
    for number, trigger in enumerate(["canary", "sensors", "canary"]):
        add_crash(sync_store, f"c{number}", "car", NOW_S, trigger=trigger)
    handle_everything(sync_store)
    add_crash(sync_store, "waiting", "car", NOW_S, trigger="canary")
    ids = event_ids(sync_store)

    await upkeep.sweep(store, DAY_S, NOW_S)
    assert event_ids(sync_store) == [ids[1], ids[3]]
    handle_everything(sync_store)
    await upkeep.sweep(store, DAY_S, NOW_S)
    assert event_ids(sync_store) == [ids[1]]
    assert not sync_store.exists(retention.EVENTS_TRIMMED)


async def test_a_dead_consumer_is_forgotten_only_if_it_holds_nothing(store, sync_store):
    add_crashes(sync_store, 2)
    sync_store.xack(keys.EVENTS, "locator", *read(sync_store, keys.EVENTS, "locator", "done", 1))
    read(sync_store, keys.EVENTS, "locator", "holding", 1)

    def consumers():
        return {c["name"] for c in sync_store.xinfo_consumers(keys.EVENTS, "locator")}

    await retention.forget_consumers(store)
    assert consumers() == {b"done", b"holding"}
    await retention.forget_consumers(store, dead_after_s=0)
    assert consumers() == {b"holding"}


async def test_long_silent_vehicles_are_forgotten(store, sync_store):
    for vehicle_id, days in (("parked", 29), ("scrapped", 31)):
        sighting = Sighting(seen=utc(NOW_S - days * DAY_S))
        sync_store.hset(keys.SIGHTINGS, vehicle_id, sighting.model_dump_json())
    for vehicle_id in ("parked", "scrapped", "last-will-only", "just-connected"):
        status = UnitStatus(online=vehicle_id == "just-connected")
        sync_store.hset(keys.UNIT_STATUS, vehicle_id, status.model_dump_json())

    await upkeep.forget(store, 365 * DAY_S, NOW_S)

    assert sync_store.hkeys(keys.SIGHTINGS) == [b"parked"]
    assert set(sync_store.hkeys(keys.UNIT_STATUS)) == {b"parked", b"just-connected"}


async def test_consoles_share_the_turns_and_outlive_a_chore_that_fails(store):
    done = []

    async def chore():
        done.append(time.monotonic())
        raise ValueError("a bug")

    started_s = time.monotonic()
    copies = [asyncio.create_task(upkeep.every(store, "chore", 0.2, chore)) for _ in range(3)]
    await eventually(lambda: len(done) >= 3)
    for copy in copies:
        assert copy.cancel()
    assert done[2] - started_s >= 0.39


def test_the_canary_is_a_severe_crash_without_waiting_for_silence():
    detector = Detector(Profile())
    frames = crash_frames("boot", NOW_S, Fix(42.5, 1.5))
    findings = [finding for block in frames for finding in detector.feed(block)]
    verdict = [finding for finding in findings if isinstance(finding, Verdict)][-1]
    assert verdict.severity == "severe"
    assert verdict.delta_v_kmh == pytest.approx(50, abs=2)
