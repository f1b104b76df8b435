"""The server's clock, and how far it has been stepped. See docs/internals/durability.md.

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
from typing import Any, NamedTuple, Self

from crashcall_store import keys
from crashcall_store.connection import Store, StoreError, SyncStore
from crashcall_store.records.moment import Moment

__all__ = ["Moment", "ServerClock", "Steps"]

_MARK_EVERY_S = 5
_SETTINGS_KEPT = 100
_UNNOTICED_S = 120  # how long a setting may have held after it was last noted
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
        self._origin_s = float(await self._mark(store))

    def join_sync(self, store: SyncStore) -> None:
        self._origin_s = float(self._mark(store))

    async def keep_forever(self, store: Store) -> None:
        """Leaves marks, from which steady time goes on after the machine has restarted."""
        while True:
            await asyncio.sleep(_MARK_EVERY_S)
            with contextlib.suppress(StoreError):
                await self.join(store)

    def _mark(self, store: Store | SyncStore) -> Any:
        up_s = self._uptime_s()
        return store.eval(_MARK, 1, keys.CLOCK, self._boot, up_s, self._origin_s + up_s)


class Steps(NamedTuple):
    """The settings that the clock has had, for telling the age of times stamped under them."""

    now: Moment
    held_until_s: dict[float, float]  # by `stepped_s`, in steady time

    @classmethod
    async def read(cls, store: Store) -> Self:
        """Also notes the present setting. Call it at least once a minute."""
        clock = ServerClock()
        await clock.join(store)
        now, pipe = clock.read(), store.pipeline()
        pipe.zadd(keys.CLOCK_STEPS, {0: now.steady_s}, nx=True)
        pipe.zadd(keys.CLOCK_STEPS, {round(now.stepped_s): now.steady_s})
        pipe.zremrangebyrank(keys.CLOCK_STEPS, 0, -_SETTINGS_KEPT - 1)
        *_, stored = await pipe.zrange(keys.CLOCK_STEPS, 0, -1, withscores=True).execute()
        return cls(now, {float(stepped_s): until_s for stepped_s, until_s in stored})

    def restated(self, stamp_s: float) -> float:
        """As the clock would have read if always set as it is now. If in doubt, the later time."""
        possible = (
            stamp_s - stepped_s + self.now.stepped_s
            for stepped_s, until_s in self.held_until_s.items()
            if stamp_s - stepped_s <= until_s + _UNNOTICED_S
        )
        return max(possible, default=stamp_s)
