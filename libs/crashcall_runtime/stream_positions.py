"""How far the consumer groups have got, and reading a stream without one."""

from collections.abc import AsyncIterator
from typing import Any

from crashcall_runtime import keys
from crashcall_runtime.store import Store
from crashcall_runtime.streams import Fields

# Named here, since a service that has never started has no group yet and is owed every entry.
GROUPS = {keys.EVENTS: ("locator", "notifier"), keys.ACTIONS: ("notifier",)}

_PAGE = 500


def id_order(entry_id: bytes) -> tuple[int, int]:
    milliseconds, _, sequence = entry_id.partition(b"-")
    return int(milliseconds), int(sequence)


def id_time_s(entry_id: bytes) -> float:
    return id_order(entry_id)[0] / 1000


async def entries(
    store: Store, stream: str, start: bytes = b"-", end: bytes = b"+"
) -> AsyncIterator[tuple[bytes, Fields]]:
    """Read in pages, so that the store is never held for long."""
    while page := await store.xrange(stream, start, end, count=_PAGE):
        for entry in page:
            yield entry
        start = b"(" + page[-1][0]


async def groups_of(store: Store, stream: str) -> dict[str, dict[str, Any]]:
    found = await store.xinfo_groups(stream) if await store.exists(stream) else []
    return {group["name"].decode(): group for group in found}


async def unhandled(store: Store, stream: str, group: str, limit: int) -> list[bytes]:
    """The ids of the oldest entries that the group has yet to read or to acknowledge.

    Redis's own `lag` is unknown once an entry has been deleted, which upkeep does all the time.
    """
    # In this order, an entry that is delivered meanwhile shows twice rather than not at all.
    info = (await groups_of(store, stream)).get(group)
    pending = await store.xpending_range(stream, group, "-", "+", limit) if info else []
    start = b"(" + info["last-delivered-id"] if info else b"-"
    unread = await store.xrange(stream, start, count=limit)
    ids = {entry["message_id"] for entry in pending} | {entry_id for entry_id, _ in unread}
    return sorted(ids, key=id_order)[:limit]


async def oldest_unhandled(store: Store, stream: str, group: str) -> bytes | None:
    return next(iter(await unhandled(store, stream, group, 1)), None)


async def handled_end(store: Store, stream: str) -> bytes:
    """The end, as XRANGE takes it, of the entries that every group has acknowledged."""
    # Read first: what is added while we ask the groups must lie beyond the answer.
    newest = next((entry_id for entry_id, _ in await store.xrevrange(stream, count=1)), b"0-0")
    groups = {*GROUPS[stream], *await groups_of(store, stream)}
    oldest = [await oldest_unhandled(store, stream, group) for group in groups]
    owed = [entry_id for entry_id in oldest if entry_id and id_order(entry_id) <= id_order(newest)]
    return b"(" + min(owed, key=id_order) if owed else newest
