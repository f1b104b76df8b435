"""A line for each stored crash, in memory, so that a search reads nothing but what has changed.

It is made from the crashes themselves. So it covers what any release stored, and there is nothing
more to migrate, back up or erase.
"""

import asyncio
import contextlib
import logging
from collections.abc import Collection, Sequence

from pydantic import BaseModel, ValidationError

from crashcall_console.history.recorded import recorded_vehicle
from crashcall_console.ops.retention import EVENTS_TRIMMED
from crashcall_console.rules.crash_search import Entry, searchable
from crashcall_files.exports.history import seconds_until
from crashcall_schemas.base import Time
from crashcall_schemas.events import ENDED
from crashcall_store import incidents, keys
from crashcall_store.connection import Store, StoreError
from crashcall_store.streams import entries, id_order

log = logging.getLogger(__name__)

_READ_AT_ONCE = 200
_REFRESH_S = 10


class _Names(BaseModel):
    road: str | None = None
    place: str | None = None


class _Id(BaseModel):
    crash_id: str


class _Crash(_Id):
    """Only what an entry needs, since the track and the routes are most of a crash."""

    vehicle_id: str
    time: Time
    status: str = "detected"
    trigger: str = "sensors"
    severity: str
    note: str | None = None
    location: _Names | None = None
    accepted_at: Time | None = None
    arrived_at: Time | None = None


class CrashIndex:
    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, asyncio.Lock()
        self._entries: dict[str, Entry | None] = {}  # None for one that cannot be read
        self._ordered: list[Entry] | None = None
        self._cursor: bytes | None = None

    async def entries(self) -> Sequence[Entry]:
        """Up to date, and oldest first."""
        async with self._lock:
            await self._catch_up()
            if self._ordered is None:
                self._ordered = sorted(filter(None, self._entries.values()))
            return self._ordered

    async def keep_forever(self) -> None:
        """So that no dispatcher waits for it to be built."""
        while True:
            with contextlib.suppress(StoreError):
                async with self._lock:
                    await self._catch_up()
            await asyncio.sleep(_REFRESH_S)

    async def _catch_up(self) -> None:
        pipe = self._store.pipeline().get(EVENTS_TRIMMED).xrevrange(keys.EVENTS, count=1)
        trimmed, newest = await pipe.execute()
        end = max(trimmed or b"0-0", newest[0][0] if newest else b"0-0", key=id_order)
        if self._cursor is None or id_order(self._cursor) < id_order(trimmed or b"0-0"):
            self._entries, self._ordered = {}, None
        elif end != self._cursor:
            await self._read(await self._changed(b"(" + self._cursor, end))
        self._cursor = end
        if await self._store.zcard(keys.CRASHES) != len(self._entries):
            await self._reconcile()

    async def _changed(self, start: bytes, end: bytes) -> set[str]:
        crash_ids = set()
        async for _, fields in entries(self._store, keys.EVENTS, start, end):
            with contextlib.suppress(KeyError, ValidationError):  # it has been set aside
                crash_ids.add(_Id.model_validate_json(fields[b"event"]).crash_id)
        return crash_ids

    async def _reconcile(self) -> None:
        """Crashes that were erased, or were there before we began, have left no event."""
        listed = [i.decode() for i in await self._store.zrange(keys.CRASHES, 0, -1)]
        for crash_id in self._entries.keys() - set(listed):
            del self._entries[crash_id]
            self._ordered = None
        await self._read([crash_id for crash_id in listed if crash_id not in self._entries])

    async def _read(self, crash_ids: Collection[str]) -> None:
        ids = list(crash_ids)
        for start in range(0, len(ids), _READ_AT_ONCE):
            batch = ids[start : start + _READ_AT_ONCE]
            pipe = self._store.pipeline().zmscore(keys.CRASHES, batch)
            pipe.mget(map(keys.crash, batch)).mget(map(incidents.incident_key, batch))
            for crash_id, time_s, crash, incident in zip(batch, *await pipe.execute(), strict=True):
                if time_s is not None:  # a canary is not listed
                    self._entries[crash_id], self._ordered = _entry(time_s, crash, incident), None


def _entry(time_s: float, stored: bytes | None, incident: bytes | None) -> Entry | None:
    try:
        crash, vehicle = _Crash.model_validate_json(stored or b""), recorded_vehicle(incident)
    except ValidationError:
        log.warning("a stored crash cannot be read, and is left out of searches")
        return None
    place = crash.location or _Names()
    names = (vehicle.plate, vehicle.driver) if vehicle else ()
    wanted = crash.severity != "minor" or bool(crash.accepted_at or crash.arrived_at)
    return Entry(
        time_s=time_s,
        crash_id=crash.crash_id,
        vehicle_id=crash.vehicle_id,
        words=searchable(
            None if crash.vehicle_id.startswith("alarm-") else crash.vehicle_id,
            *names,
            (place.road or "") + (place.place or ""),
            crash.note,
        ),
        is_open=crash.status not in ENDED,
        needed_help=wanted and crash.trigger != "test" and crash.status != "cancelled",
        to_acceptance_s=seconds_until(crash.time, crash.accepted_at),
        to_arrival_s=seconds_until(crash.time, crash.arrived_at),
    )
