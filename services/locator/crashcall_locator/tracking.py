"""Keeps the ambulances' latest positions in the store."""

import asyncio
import contextlib
import logging
import time
from functools import partial

import aiomqtt

from crashcall_locator.responders.crew_track import updated
from crashcall_locator.responders.position_reports import BadReport, Report, read_report
from crashcall_locator.settings import LocatorSettings
from crashcall_runtime.aio_mqtt import subscribe_forever
from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.base import utc
from crashcall_schemas.events import Rejected, TrackPoint
from crashcall_store import keys
from crashcall_store.connection import Store, StoreError
from crashcall_store.counts import Tally
from crashcall_store.positions import (
    POSITIONS,
    POSITIONS_GEO,
    get_positions,
    queue_forget,
    queue_position,
)

log = logging.getLogger(__name__)

MAX_TRACKED = 10_000  # past it, only registered ambulances are added
_MAX_WAITING = 20  # reports of one ambulance, while the store is away
_WRITE_EVERY_S = 0.1  # at most, since each write is synced to disk
_SWEEP_EVERY_S = 30.0


class Tracker:
    """Every copy of the locator hears and writes every report, so their races mend themselves."""

    def __init__(self, store: Store, options: LocatorSettings, tally: Tally) -> None:
        self._store, self._options, self._tally = store, options, tally
        self._unwritten: dict[str, list[Report]] = {}
        self._fixes: dict[str, list[TrackPoint]] = {}
        self._heard = asyncio.Event()
        self.subscribed = asyncio.Event()

    async def listen_forever(self, broker: Broker) -> None:
        live, retained = partial(self._hear, False), partial(self._hear, True)
        await subscribe_forever(
            broker, "locator", topics.POSITION.filter, live, self.subscribed, retained
        )

    async def write_forever(self) -> None:
        sweep_at = 0.0
        while True:
            self._heard.clear()
            try:
                await self.write()
                if time.monotonic() >= sweep_at:
                    await self.sweep(time.time())
                    sweep_at = time.monotonic() + _SWEEP_EVERY_S
            except StoreError as error:
                log.warning("positions are waiting for the store: %s", error)
                await asyncio.sleep(1)
                continue
            await asyncio.sleep(_WRITE_EVERY_S)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_SWEEP_EVERY_S):
                    await self._heard.wait()

    def note(self, report: Report) -> None:
        responder_id = report.position.responder_id
        waiting = self._unwritten.get(responder_id, [])
        if waiting or len(self._unwritten) < MAX_TRACKED:
            self._unwritten[responder_id] = [*waiting[1 - _MAX_WAITING :], report]
            self._heard.set()

    async def write(self) -> None:
        if not (batch := dict(self._unwritten)):
            return
        stored = await get_positions(self._store, list(batch))
        registered = await self._store.hmget(keys.RESPONDERS, list(batch))
        room = MAX_TRACKED - await self._store.hlen(POSITIONS)
        pipe = self._store.pipeline()
        for (responder_id, reports), known in zip(batch.items(), registered, strict=True):
            last = stored.get(responder_id)
            if last or known or room > 0:
                fixes = self._fixes.get(responder_id, [])
                position, self._fixes[responder_id] = updated(last, fixes, reports)
                queue_position(pipe, position)
                room -= last is None
        await pipe.execute()
        self._unwritten = {i: r for i, r in self._unwritten.items() if r is not batch.get(i)}

    async def sweep(self, now_s: float) -> None:
        """Only tidies up: whoever reads a position checks its age."""
        pipe = self._store.pipeline()
        stored = await get_positions(self._store)
        self._fixes = {i: fixes for i, fixes in self._fixes.items() if i in stored}
        for position in stored.values():
            if now_s >= position.forget_at.timestamp():
                queue_forget(pipe, position.responder_id)
            elif not position.live(now_s):
                pipe.zrem(POSITIONS_GEO, position.responder_id)
        await pipe.execute()

    async def _hear(self, retained: bool, client: aiomqtt.Client, topic: str, body: bytes) -> None:
        now_s = time.time()
        try:
            found = read_report(
                topics.owner_of(topic), body, now_s, self._options, retained=retained
            )
        except BadReport as error:
            rejected = Rejected(
                time=utc(now_s),
                topic=topic[:200],
                reason=str(error),
                size_bytes=len(body),
                service="locator",
            )
            self._tally.reject(rejected)
            await client.publish(topics.REJECTED.of(), rejected.model_dump_json(), qos=1)
        else:
            if found:
                self.note(found)
