"""Forgets crashes, vehicles and stream entries once their time is up.

An entry that any consumer group has yet to acknowledge is never dropped.
"""

import logging

from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_schemas.unit import UnitStatus
from crashcall_store import keys
from crashcall_store.clock import Steps
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crashes
from crashcall_store.erasure import erase_crashes
from crashcall_store.records.positions import Sighting
from crashcall_store.streams import GROUPS, entries, groups_of, handled_end, id_time_s

log = logging.getLogger(__name__)

DAY_S = 86400
_ERASED_KEPT_S = 30 * DAY_S
_SILENT_KEPT_S = 30 * DAY_S

EVENTS_TRIMMED = keys.PREFIX + "events:trimmed"  # the newest id that a cursor can have missed
MAX_EVENTS = 100_000

_CANARIES_CLEARED = keys.PREFIX + "upkeep:canaries-cleared"  # up to this id
_DEAD_AFTER_S = 3600
_BATCH = 500

# Deleting a consumer discards what it holds, so the look and the deletion must be one step.
_FORGET_IF_EMPTY_HANDED = """
if #redis.call('XPENDING', KEYS[1], ARGV[1], '-', '+', 1, ARGV[2]) == 0 then
    redis.call('XGROUP', 'DELCONSUMER', KEYS[1], ARGV[1], ARGV[2])
end
"""


def has_expired(crash: CrashEvent, before_s: float, steps: Steps) -> bool:
    """Counted from when we learned of it, as a unit may deliver a crash days late."""
    times = filter(None, (crash.time, crash.detected_at))
    return crash.status in ENDED and all(steps.restated(t.timestamp()) < before_s for t in times)


async def expire_crashes(store: Store, retention_s: float, now_s: float) -> None:
    kept, before_s, steps = 0, now_s - retention_s, await Steps.read(store)
    await store.zremrangebyscore(keys.ERASED, "-inf", now_s - _ERASED_KEPT_S)
    while ids := await store.zrangebyscore(keys.CRASHES, "-inf", before_s, kept, _BATCH):
        crashes = await get_crashes(store, ids)
        expired = {c.crash_id: c.vehicle_id for c in crashes if has_expired(c, before_s, steps)}
        if expired:
            await erase_crashes(store, expired)
            log.info("erased %d crashes that were past their retention", len(expired))
        kept += len(ids) - len(expired)


async def forget_silent_vehicles(store: Store, retention_s: float, now_s: float) -> None:
    """Their last position and status go. The registry is the operator's, and stays."""
    before_s = now_s - min(retention_s, _SILENT_KEPT_S)
    sighted, silent, steps = set(), [], await Steps.read(store)
    async for vehicle_id, stored in store.hscan_iter(keys.SIGHTINGS, count=_BATCH):
        sighted.add(vehicle_id)
        if steps.restated(Sighting.model_validate_json(stored).seen.timestamp()) < before_s:
            silent.append(vehicle_id)
    async for vehicle_id, stored in store.hscan_iter(keys.UNIT_STATUS, count=_BATCH):
        # The broker hands a forgotten vehicle's retained last will to each new detector.
        if vehicle_id not in sighted and not UnitStatus.model_validate_json(stored).online:
            silent.append(vehicle_id)
    if silent:
        pipe = store.pipeline()
        await pipe.hdel(keys.SIGHTINGS, *silent).hdel(keys.UNIT_STATUS, *silent).execute()


async def drop_canaries(store: Store) -> None:
    start, end = await store.get(_CANARIES_CLEARED) or b"-", await handled_end(store, keys.EVENTS)
    canaries, newest = [], start
    async for newest, fields in entries(store, keys.EVENTS, start, end):
        if b'"trigger":"canary"' in fields.get(b"event", b""):
            canaries.append(newest)
    if canaries:
        await store.xdel(keys.EVENTS, *canaries)
    await store.set(_CANARIES_CLEARED, newest)


async def trim_events(store: Store, before_s: float, max_events: int = MAX_EVENTS) -> None:
    """Until then they stay, for integrators who follow them with a cursor."""
    end, steps = await handled_end(store, keys.EVENTS), await Steps.read(store)
    while page := await store.xrange(keys.EVENTS, "-", end, count=_BATCH):
        excess = await store.xlen(keys.EVENTS) - max_events
        old = {i for i, _ in page if steps.restated(id_time_s(i)) < before_s}
        ids = [i for n, (i, _) in enumerate(page) if n < excess or i in old]
        if not ids:
            return
        await store.pipeline().set(EVENTS_TRIMMED, ids[-1]).xdel(keys.EVENTS, *ids).execute()


async def trim_actions(store: Store) -> None:
    end = await handled_end(store, keys.ACTIONS)
    while page := await store.xrange(keys.ACTIONS, "-", end, count=_BATCH):
        await store.xdel(keys.ACTIONS, *(entry_id for entry_id, _ in page))


async def forget_consumers(store: Store, dead_after_s: float = _DEAD_AFTER_S) -> None:
    """Each start of a service joins under a new name."""
    for stream in GROUPS:
        for group in await groups_of(store, stream):
            for consumer in await store.xinfo_consumers(stream, group):
                if consumer["idle"] >= dead_after_s * 1000:
                    await store.eval(_FORGET_IF_EMPTY_HANDED, 1, stream, group, consumer["name"])
