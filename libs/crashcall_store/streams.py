"""Reading a Redis Stream through a consumer group, at least once."""

import asyncio
import contextlib
import logging
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import Any

from redis import ResponseError

from crashcall_store import keys
from crashcall_store.connection import Store, StoreError
from crashcall_store.outages import is_outage
from crashcall_store.set_aside import set_aside

log = logging.getLogger(__name__)

Fields = dict[bytes, bytes]
Handler = Callable[[Fields], Awaitable[None]]

CLAIM_AFTER_S = 3.0  # an entry unacknowledged for this long is offered to any consumer
TRIES = 4
HANDLER_TIMEOUT_S = 15.0  # longer than the store takes to time out
_CLAIM_EVERY_S = 1.0
_BATCH = 32


async def consume_forever(store: Store, stream: str, group: str, handle: Handler) -> None:
    """Handles each entry, then acknowledges it.

    One that fails, hangs or kills its reader comes back, and after `TRIES` is set aside.
    """
    consumer = secrets.token_hex(6)
    while True:
        try:
            await _join(store, stream, group)
            await _consume(store, stream, group, consumer, handle)
        except StoreError as error:
            log.warning("cannot read %s: %s", stream, error)
            await asyncio.sleep(0.5)


async def _join(store: Store, stream: str, group: str) -> None:
    try:
        # From the beginning: events may predate the first start of this service.
        await store.xgroup_create(stream, group, id="0", mkstream=True)
    except ResponseError as error:
        if "BUSYGROUP" not in str(error):
            raise


async def _consume(store: Store, stream: str, group: str, consumer: str, handle: Handler) -> None:
    clock = asyncio.get_running_loop().time
    claim_at = 0.0
    done: list[bytes] = []
    while True:
        # The last batch is acknowledged with the next read: one round trip, and one synced write.
        pipe = store.pipeline(transaction=False)
        if done:
            pipe.xack(stream, group, *done)
        if clock() >= claim_at:
            pipe.xpending_range(stream, group, "-", "+", _BATCH, idle=_claim_after_ms())
            stale = (await pipe.execute())[-1]
            for pending in stale:
                await _try_again(store, stream, group, consumer, handle, pending)
            claim_at = clock() + (_CLAIM_EVERY_S if len(stale) < _BATCH else 0)
        # New entries get their turn however many old ones are failing.
        wait_ms = max(1, int((claim_at - clock()) * 1000))
        pipe.xreadgroup(group, consumer, {stream: ">"}, _BATCH, block=wait_ms)
        reply = (await pipe.execute())[-1]
        entries = reply[0][1] if reply else []
        done = [i for i, fields in entries if await _handled(handle, stream, i, fields)]


async def _try_again(
    store: Store, stream: str, group: str, consumer: str, handle: Handler, pending: dict[str, Any]
) -> None:
    """Claims one entry alone, so that only its own tries count against it."""
    entry_id, tries = pending["message_id"], pending["times_delivered"]
    claim = partial(store.xclaim, stream, group, consumer, message_ids=[entry_id])
    for _, fields in await claim(min_idle_time=_claim_after_ms()):
        try:
            if fields and tries >= TRIES:
                await set_aside(store, stream, group, entry_id, fields)
            elif not await _handled(handle, stream, entry_id, fields):
                return
        except StoreError:
            with contextlib.suppress(StoreError):  # an outage is not the entry's doing
                await claim(min_idle_time=0, retrycount=tries, justid=True)
            raise
        await store.xack(stream, group, entry_id)


def _claim_after_ms() -> int:
    return int(CLAIM_AFTER_S * 1000)


async def _handled(handle: Handler, stream: str, entry_id: bytes, fields: Fields | None) -> bool:
    try:
        if fields:
            async with asyncio.timeout(HANDLER_TIMEOUT_S):
                await handle(fields)
    except Exception as error:
        if is_outage(error):
            raise
        log.exception("entry %s of %s failed", entry_id.decode(), stream)
        return False
    return True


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
