"""What becomes of a stream entry that keeps failing. Its crash goes on without it."""

import logging
import re
import time

from crashcall_schemas.base import ID_PATTERN, utc
from crashcall_store import incidents, keys
from crashcall_store.connection import Store
from crashcall_store.records.incidents import Notice

log = logging.getLogger(__name__)

_CAUSE = "set aside: "
_KEPT_S = 7 * 86400


async def set_aside(
    store: Store, stream: str, reader: str, entry_id: bytes, fields: dict[bytes, bytes]
) -> None:
    """Keeps a copy and leaves a notice. The caller then acknowledges or deletes the entry."""
    name = stream.removeprefix(keys.PREFIX)
    crash_id, vehicle_id = _named(fields, "crash_id"), _named(fields, "vehicle_id")
    part = f"set-aside:{name}:{entry_id.decode()}"
    # Among its crash's or its vehicle's data, so that erasure reaches it.
    key = keys.vehicle_part(vehicle_id, part) if vehicle_id else keys.PREFIX + part
    key = keys.crash_part(crash_id, part) if crash_id else key
    text = (
        f"The {reader} could not handle an entry of {name}, and has set it aside. "
        "Check that each open crash is where it should be, and see the log."
    )
    notice = Notice(cause=_CAUSE + name, time=utc(time.time()), text=text, crash_id=crash_id)
    # The notifier works from the stored crash, so a timer makes up for an entry that it missed.
    open_ids = await store.zrange(keys.OPEN_CRASHES, 0, -1)  # canaries are not among them
    woken = [i for i in open_ids if crash_id in (None, i.decode())]

    pipe = store.pipeline()
    pipe.hset(key, mapping=fields).expire(key, _KEPT_S)
    pipe.hset(incidents.NOTICES, notice.cause, notice.model_dump_json())
    if woken:
        pipe.zadd(incidents.TIMERS, dict.fromkeys(woken, 0))
    await pipe.execute()
    log.error("set aside an entry that keeps failing, as %s", key, extra={"crash_id": crash_id})


async def has_stranded_crash(store: Store) -> bool:
    """Whether the crash of the last entry set aside is open, and the notifier has done nothing."""
    stored = await store.hget(incidents.NOTICES, _CAUSE + keys.EVENTS.removeprefix(keys.PREFIX))
    crash_id = stored and Notice.model_validate_json(stored).crash_id
    if not crash_id or await store.zscore(keys.OPEN_CRASHES, crash_id) is None:
        return False
    return not await store.exists(incidents.timeline_key(crash_id))


def _named(fields: dict[bytes, bytes], field: str) -> str | None:
    """By a search, since the entry may be failing because it does not parse."""
    text = b" ".join(fields.values()).decode(errors="replace")
    found = re.search(rf'"{field}": ?"([^"]+)"', text)
    return found[1] if found and re.fullmatch(ID_PATTERN, found[1]) else None
