"""The periodic chores. Every console runs this, and whichever asks first takes each turn."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable
from functools import partial

import aiomqtt

from crashcall_console.ops import retention
from crashcall_console.ops.canary import send_canary
from crashcall_console.ops.heartbeat import send_heartbeat
from crashcall_console.ops.notices import warn_of_little_room
from crashcall_console.settings import ConsoleSettings
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.settings import Settings
from crashcall_store import keys
from crashcall_store.connection import Store, StoreError
from crashcall_store.health import RUNNING_SINCE

log = logging.getLogger(__name__)

_SWEEP_S = 60
_FORGET_S = 3600
_ROOM_S = 60
_HEARTBEAT_S = 60
_RETRY_S = 5
_RUNNING_LASTS_S = 60
_FIRST_CANARY_S = 10  # the other services are still starting

Chore = Callable[[], Awaitable[None]]


async def run_forever(store: Store, settings: Settings) -> None:
    retention_s = settings.retention_days * retention.DAY_S
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(_mark_running(store))
        for name, period_s, chore in (("sweep", _SWEEP_S, sweep), ("forget", _FORGET_S, forget)):
            tasks.create_task(every(store, name, period_s, _timed(chore, store, retention_s)))
        room = partial(warn_of_little_room, store, settings.data_dir)
        tasks.create_task(every(store, "room", _ROOM_S, room))
        if url := settings.section("console", ConsoleSettings).heartbeat_url:
            beat_s = min(settings.canary_s or _HEARTBEAT_S, _HEARTBEAT_S)
            beat = partial(send_heartbeat, store, settings, url)
            tasks.create_task(every(store, "heartbeat", beat_s, beat))
        if settings.canary_s:
            broker = Broker.of(settings)
            await asyncio.sleep(min(_FIRST_CANARY_S, 2 + settings.canary_s))
            await every(store, "canary", settings.canary_s, lambda: send_canary(store, broker))


async def sweep(store: Store, retention_s: float, now_s: float) -> None:
    await retention.expire_crashes(store, retention_s, now_s)
    await retention.drop_canaries(store)
    await retention.trim_events(store, now_s - retention_s)
    await retention.trim_actions(store)


async def forget(store: Store, retention_s: float, now_s: float) -> None:
    await retention.forget_silent_vehicles(store, retention_s, now_s)
    await retention.forget_consumers(store)


def _timed(
    chore: Callable[[Store, float, float], Awaitable[None]], store: Store, retention_s: float
) -> Chore:
    return lambda: chore(store, retention_s, time.time())


async def every(store: Store, name: str, period_s: float, chore: Chore) -> None:
    """Does the chore once a period, between all consoles. No failure may stop the console."""
    turn = f"{keys.PREFIX}upkeep:turn:{name}"
    period_ms = max(1, round(period_s * 1000))
    while True:
        try:
            if await store.set(turn, 1, nx=True, px=period_ms):
                await chore()
            else:  # the turn may date from a longer period, before a change of settings
                await store.pexpire(turn, period_ms, lt=True)
        except (StoreError, aiomqtt.MqttError) as error:
            log.warning("the chore %r is put off: %s", name, error)
            with contextlib.suppress(StoreError):
                await store.pexpire(turn, _RETRY_S * 1000, lt=True)
        except Exception:
            log.exception("the chore %r failed", name)
        await asyncio.sleep(min(period_s / 10, _RETRY_S))


async def _mark_running(store: Store) -> None:
    while True:
        with contextlib.suppress(StoreError):
            pipe = store.pipeline()
            pipe.set(RUNNING_SINCE, time.time(), nx=True).expire(RUNNING_SINCE, _RUNNING_LASTS_S)
            await pipe.execute()
        await asyncio.sleep(_RETRY_S)
