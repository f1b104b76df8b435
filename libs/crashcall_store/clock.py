"""The server's clock, and how far it has been stepped. See docs/storage.md.

Times stay Unix times, as people read them. Beside them runs *steady* time, which setting the clock
does not move: it starts as the Unix time, and from then on follows the machine's uptime. The two
differ by `stepped_s`, which is 0 until the first step and for whatever was stored without it.
"""

import asyncio
import contextlib
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from crashcall_store import keys
from crashcall_store.connection import Store, StoreError

_MARK_EVERY_S = 5
_SMALLEST_STEP_S = 0.5  # less may be a pause between reading the two clocks

# A machine that has just booted goes on from the last mark, plus the time that the store's clock
# says has passed, if any has. One that is known keeps its origin, and leaves the next mark.
_MARK = """
local machine, uptime, proposed = 'origin:' .. ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local origin, steady, marked = unpack(redis.call('HMGET', KEYS[1], machine, 'steady', 'marked'))
origin = origin or (steady and steady + math.max(0, now - marked) or proposed) - uptime
local function text(seconds) return string.format('%.3f', seconds) end
redis.pcall('HSET', KEYS[1], machine, text(origin), 'steady', text(origin + uptime),
  'marked', text(now))
return text(origin)
"""


class Moment(NamedTuple):
    now_s: float  # Unix time
    stepped_s: float = 0.0  # the sum of the clock's steps so far

    @property
    def steady_s(self) -> float:
        return self.now_s - self.stepped_s


def uptime_s() -> float:
    """With the time spent asleep, where the system tells it."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _machine_boot() -> str:
    """The same for all processes that share an uptime, containers too."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(8)


class ServerClock:
    """`join` a store before the first reading, and run `keep_forever` from then on."""

    def __init__(
        self,
        unix_s: Callable[[], float] = time.time,
        uptime_s: Callable[[], float] = uptime_s,
        boot: str | None = None,
    ) -> None:
        self._unix_s, self._uptime_s = unix_s, uptime_s
        self._boot = boot or _machine_boot()
        self._origin_s = unix_s() - uptime_s()
        self._stepped_s = 0.0

    def __call__(self) -> float:
        return self._unix_s()

    def read(self) -> Moment:
        now_s = self._unix_s()
        stepped_s = now_s - self._uptime_s() - self._origin_s
        if abs(stepped_s - self._stepped_s) > _SMALLEST_STEP_S:
            self._stepped_s = stepped_s if abs(stepped_s) > _SMALLEST_STEP_S else 0.0
        return Moment(now_s, self._stepped_s)

    async def join(self, store: Store) -> None:
        """Takes the steady time that the store's other users have."""
        up_s = self._uptime_s()
        origin_s = await store.eval(_MARK, 1, keys.CLOCK, self._boot, up_s, self._origin_s + up_s)
        self._origin_s = float(origin_s)

    async def keep_forever(self, store: Store) -> None:
        """Leaves marks, from which steady time goes on after the machine has restarted."""
        while True:
            await asyncio.sleep(_MARK_EVERY_S)
            with contextlib.suppress(StoreError):
                await self.join(store)
