"""Counters, rejections and heartbeats. They live in Redis so that any console can report them."""

import asyncio
import contextlib
import socket
import time
from collections import Counter, deque

from crashcall_schemas.events import Rejected
from crashcall_store import keys
from crashcall_store.connection import (
    Pipe,
    Store,
    StoreError,
    SyncStore,
)

REPORT_EVERY_S = 2.0
_REJECTIONS_KEPT = 200


class Tally:
    """Gathers in memory, since a flood must not cost a synced write for each message."""

    def __init__(self, service: str) -> None:
        self.service = service
        self.counts: Counter[str] = Counter()
        self._rejections: deque[Rejected] = deque(maxlen=20)
        self._report_at_s = 0.0

    def reject(self, rejected: Rejected) -> None:
        self.counts["rejected"] += 1
        self._rejections.append(rejected)

    def report_if_due(self, store: SyncStore, now_s: float) -> None:
        if now_s >= self._report_at_s:
            self._report_at_s = now_s + REPORT_EVERY_S
            with contextlib.suppress(StoreError):
                pipe = store.pipeline()
                self.queue_report(pipe, now_s)
                pipe.execute()

    def queue_report(self, pipe: Pipe, now_s: float) -> None:
        pipe.hset(keys.HEARTBEATS, self.service, now_s)
        pipe.set(keys.alive(self.service, socket.gethostname()), now_s, ex=15)
        for name, count in self.counts.items():
            pipe.hincrby(keys.COUNTS, name, count)
        if self._rejections:
            pipe.lpush(keys.REJECTIONS, *(r.model_dump_json() for r in self._rejections))
            pipe.ltrim(keys.REJECTIONS, 0, _REJECTIONS_KEPT - 1)
        self.counts.clear()
        self._rejections.clear()


async def report_forever(store: Store, tally: Tally) -> None:
    while True:
        with contextlib.suppress(StoreError):
            pipe = store.pipeline()
            tally.queue_report(pipe, time.time())
            await pipe.execute()
        await asyncio.sleep(REPORT_EVERY_S)
