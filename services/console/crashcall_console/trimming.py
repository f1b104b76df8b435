"""Keeps the streams bounded. An entry that any group has yet to acknowledge is never dropped."""

from crashcall_runtime import keys
from crashcall_runtime.crashes import Change
from crashcall_runtime.store import Store
from crashcall_runtime.stream_positions import GROUPS, entries, groups_of, handled_end, id_time_s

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


async def drop_canaries(store: Store) -> None:
    start, end = await store.get(_CANARIES_CLEARED) or b"-", await handled_end(store, keys.EVENTS)
    canaries, newest = [], start
    async for newest, fields in entries(store, keys.EVENTS, start, end):
        if b"canary" in fields[b"event"] and Change.parse(fields).event.trigger == "canary":
            canaries.append(newest)
    if canaries:
        await store.xdel(keys.EVENTS, *canaries)
    await store.set(_CANARIES_CLEARED, newest)


async def trim_events(store: Store, before_s: float, max_events: int = MAX_EVENTS) -> None:
    """Until then they stay, for integrators who follow them with a cursor."""
    end = await handled_end(store, keys.EVENTS)
    while page := await store.xrange(keys.EVENTS, "-", end, count=_BATCH):
        excess = await store.xlen(keys.EVENTS) - max_events
        ids = [i for n, (i, _) in enumerate(page) if n < excess or id_time_s(i) < before_s]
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
