"""The console's own notices, each of which stands for as long as its cause does."""

import logging
import time
from pathlib import Path

from crashcall_schemas.base import utc
from crashcall_store.connection import Store
from crashcall_store.incidents import NOTICES
from crashcall_store.outages import disk_room
from crashcall_store.records.incidents import Notice

log = logging.getLogger(__name__)

_LITTLE_SHARE = 0.1
_AMPLE_DISK_BYTES = 2 * 2**30


async def set_notice(store: Store, cause: str, text: str | None) -> None:
    """With no text, takes it down."""
    if text:
        log.warning("%s", text)
        notice = Notice(cause=cause, time=utc(time.time()), text=text)
        await store.hset(NOTICES, cause, notice.model_dump_json())
    else:
        await store.hdel(NOTICES, cause)


async def warn_of_little_room(store: Store, data_dir: Path) -> None:
    """While the store can still take the notice."""
    free_bytes, total_bytes = disk_room(data_dir)
    little = free_bytes < min(_LITTLE_SHARE * total_bytes, _AMPLE_DISK_BYTES)
    text = f"The disk has {free_bytes >> 20} MiB left. Once it is full, nobody is alerted."
    await set_notice(store, "disk", text if little else None)

    memory = await store.info("memory")
    share = memory["used_memory"] / memory["maxmemory"] if memory.get("maxmemory") else 0
    text = f"The store uses {share:.0%} of its maxmemory. Once it is full, nobody is alerted."
    await set_notice(store, "memory", text if share > 1 - _LITTLE_SHARE else None)
