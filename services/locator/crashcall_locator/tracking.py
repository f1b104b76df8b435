"""Keeps the ambulances' latest positions in the store."""

import asyncio
import contextlib
import logging
import time
from functools import partial

import aiomqtt

from crashcall_locator.responders.position_reports import BadReport, read_report
from crashcall_locator.settings import LocatorSettings
from crashcall_runtime.aio_mqtt import subscribe_forever
from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.base import utc
from crashcall_schemas.events import Rejected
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
from crashcall_store.records.positions import Position

log = logging.getLogger(__name__)

MAX_TRACKED = 10_000  # past it, only registered ambulances are added
_WRITE_EVERY_S = 0.1  # at most, since each write is synced to disk
_SWEEP_EVERY_S = 30.0


class Tracker:
    """Every copy of the locator hears and writes every report, so their races mend themselves."""

    def __init__(self, store: Store, options: LocatorSettings, tally: Tally) -> None:
        self._store, self._options, self._tally = store, options, tally
        self._unwritten: dict[str, Position] = {}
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

    def note(self, position: Position) -> None:
        waiting = self._unwritten.get(position.responder_id)
        if position.time >= waiting.time if waiting else len(self._unwritten) < MAX_TRACKED:
            self._unwritten[position.responder_id] = position
            self._heard.set()

    async def write(self) -> None:
        if not (batch := dict(self._unwritten)):
            return
        stored = await get_positions(self._store, list(batch))
        registered = await self._store.hmget(keys.RESPONDERS, list(batch))
        room = MAX_TRACKED - await self._store.hlen(POSITIONS)
        pipe = self._store.pipeline()
        for position, known in zip(batch.values(), registered, strict=True):
            last = stored.get(position.responder_id)
            if position.time >= last.time if last else known or room > 0:
                queue_position(pipe, position)
                room -= last is None
        await pipe.execute()
        self._unwritten = {i: p for i, p in self._unwritten.items() if p is not batch.get(i)}

    async def sweep(self, now_s: float) -> None:
        """Only tidies up: whoever reads a position checks its age."""
        pipe = self._store.pipeline()
        for position in (await get_positions(self._store)).values():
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
