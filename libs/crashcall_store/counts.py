"""Counters, rejections and heartbeats. They live in Redis so that any console can report them."""

import asyncio
import contextlib
import re
import socket
import time
from collections import Counter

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
_KINDS_A_REPORT = 20
_NUMBERS = re.compile(r"[0-9]+")

# Each new rejection takes the place of the last one like it, and adds that one's count to its own.
_GROUP = """
local function kind(r) return r.topic .. ' ' .. string.gsub(r.reason, '%d+', '') end
local earlier = {}
for _, text in ipairs(redis.call('LRANGE', KEYS[1], 0, -1)) do
  local r = cjson.decode(text)
  earlier[kind(r)] = {text, r.count or 1}
end
for i = 2, #ARGV do
  local r = cjson.decode(ARGV[i])
  local last = earlier[kind(r)]
  if last then
    redis.call('LREM', KEYS[1], 1, last[1])
    r.count = r.count + last[2]
  end
  redis.call('LPUSH', KEYS[1], cjson.encode(r))
end
redis.call('LTRIM', KEYS[1], 0, ARGV[1] - 1)
"""


class Tally:
    """Gathers in memory, since a flood must not cost a synced write for each message."""

    def __init__(self, service: str) -> None:
        self.service = service
        self.counts: Counter[str] = Counter()
        self._rejections: dict[tuple[str, str], Rejected] = {}  # the last of each kind
        self._reported_s = 0.0

    def reject(self, rejected: Rejected) -> None:
        self.counts["rejected"] += 1
        kind = (rejected.topic, _NUMBERS.sub("", rejected.reason))
        if last := self._rejections.pop(kind, None):
            rejected = rejected.model_copy(update={"count": last.count + 1})
        elif len(self._rejections) >= _KINDS_A_REPORT:
            del self._rejections[next(iter(self._rejections))]
        self._rejections[kind] = rejected

    def forget(self, vehicle_id: str) -> None:
        self._rejections = {k: r for k, r in self._rejections.items() if r.vehicle_id != vehicle_id}

    def report_if_due(self, store: SyncStore, now_s: float) -> None:
        if abs(now_s - self._reported_s) >= REPORT_EVERY_S:  # the clock may have been set back
            self._reported_s = now_s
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
            texts = [rejected.model_dump_json() for rejected in self._rejections.values()]
            pipe.eval(_GROUP, 1, keys.REJECTIONS, _REJECTIONS_KEPT, *texts)
        self.counts.clear()
        self._rejections.clear()


async def report_forever(store: Store, tally: Tally) -> None:
    while True:
        with contextlib.suppress(StoreError):
            pipe = store.pipeline()
            tally.queue_report(pipe, time.time())
            await pipe.execute()
        await asyncio.sleep(REPORT_EVERY_S)
