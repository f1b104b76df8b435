"""Reading a Redis Stream through a consumer group, at least once."""

import asyncio
import logging
import secrets
from collections.abc import Awaitable, Callable

from redis import ResponseError

from crashcall_runtime.store import Store, StoreError

log = logging.getLogger(__name__)

Fields = dict[bytes, bytes]
Handler = Callable[[Fields], Awaitable[None]]

CLAIM_AFTER_S = 3.0  # an entry unacknowledged for this long is offered to any consumer
_BATCH = 32


async def consume_forever(store: Store, stream: str, group: str, handle: Handler) -> None:
    """Handles each entry, then acknowledges it. One that fails comes back, and blocks no other."""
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
    cursor, claim_at = b"0-0", 0.0
    done: list[bytes] = []
    while True:
        # The last batch is acknowledged with the next read: one round trip, and one synced write.
        pipe = store.pipeline(transaction=False)
        if done:
            pipe.xack(stream, group, *done)
        if clock() >= claim_at:
            pipe.xautoclaim(stream, group, consumer, int(CLAIM_AFTER_S * 1000), cursor, _BATCH)
            cursor, entries, *_ = (await pipe.execute())[-1]
            claim_at = clock() + (1 if cursor == b"0-0" else 0)
        else:
            pipe.xreadgroup(group, consumer, {stream: ">"}, _BATCH, block=1000)
            reply = (await pipe.execute())[-1]
            entries = reply[0][1] if reply else []
        done = [i for i, fields in entries if i and await _handled(handle, stream, i, fields)]


async def _handled(handle: Handler, stream: str, entry_id: bytes, fields: Fields | None) -> bool:
    try:
        if fields:
            await handle(fields)
    except StoreError:
        raise
    except Exception:
        log.exception("entry %s of %s failed and will be tried again", entry_id.decode(), stream)
        return False
    return True
