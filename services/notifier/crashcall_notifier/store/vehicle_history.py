"""What is kept of a vehicle between crashes: its cab's signals, and how often it has alerted."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store
from crashcall_store.crashes import get_crashes
from crashcall_store.incidents import incident_key
from crashcall_store.records.actions import Action
from crashcall_store.records.handling import DISPATCHED, Incident
from crashcall_store.watching import watch_and_read

ALIKE_WINDOW_S = 6 * 3600
SIGNAL_WAITS_S = 24 * 3600  # for its crash, whose frames may be stuck behind a dead link
# Shorter if it names no impact: a unit whose clock starts from the same time at each boot would
# have a new crash cancelled by an old press.
UNNAMED_WAITS_S = 900
_SIGNALS_KEPT = 50
_ALIKE_KEPT = 2000
_CRASHES_SEARCHED = 50
_LATER_READ = 10
_OTHERS_READ = 5


def signals_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "cab-signals")


def alike_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "alerted")


async def keep_signal(store: Store, vehicle_id: str, signal: Action, now_s: float) -> list[bytes]:
    """Keeps it for a crash yet to come, and returns the ids of the vehicle's latest ones."""
    key, pipe = signals_key(vehicle_id), store.pipeline()
    pipe.zadd(key, {signal.model_dump_json(): now_s})
    pipe.zremrangebyrank(key, 0, -_SIGNALS_KEPT - 1)
    pipe.expire(key, SIGNAL_WAITS_S)
    pipe.zrevrange(keys.crashes_of(vehicle_id), 0, _CRASHES_SEARCHED - 1)
    crash_ids: list[bytes] = (await pipe.execute())[-1]
    return crash_ids


def queue_reads(pipe: Pipe, vehicle_id: str, now_s: float) -> None:
    pipe.zrangebyscore(signals_key(vehicle_id), now_s - SIGNAL_WAITS_S, "+inf", withscores=True)
    pipe.zrangebyscore(alike_key(vehicle_id), now_s - ALIKE_WINDOW_S, "+inf")
    pipe.zrevrange(keys.crashes_of(vehicle_id), 0, _OTHERS_READ)


async def fill(store: Store, pipe: Pipe, state: IncidentState, replies: Iterator[Any]) -> None:
    """From the replies to `queue_reads`. `pipe` is the decision's transaction."""
    signals, alerted, latest = islice(replies, 3)
    for text, kept_s in signals:
        signal = Action.model_validate_json(text)
        if signal.impact_time or state.now_s - kept_s <= UNNAMED_WAITS_S:
            state.signals.append(signal)
    if state.signals or state.incident.cancel:
        state.later_crashes = await _later_crashes(store, state.crash)
    own = _entry(state.crash).encode()
    kind = own.rpartition(b"/")[0]
    state.alike = sum(entry != own and entry.startswith(kind) for entry in alerted)
    await _read_other_alerts(store, pipe, state, latest)


async def _read_other_alerts(
    store: Store, pipe: Pipe, state: IncidentState, latest: list[bytes]
) -> None:
    """They are watched, so that two which end together do not each leave the news to the other."""
    if not (ids := [i.decode() for i in latest if i.decode() != state.crash.crash_id]):
        return
    watched = [incident_key(i) for i in ids]
    [texts] = await watch_and_read(pipe, store.pipeline().mget(watched), *watched)
    stored = zip(ids, texts, strict=True)
    others = {i: Incident.model_validate_json(text) for i, text in stored if text}
    state.other_alerts = {i: other for i, other in others.items() if other.phase in DISPATCHED}


async def _later_crashes(store: Store, crash: CrashEvent) -> list[CrashEvent]:
    index, after = keys.crashes_of(crash.vehicle_id), f"({crash.time.timestamp()}"
    return await get_crashes(store, await store.zrangebyscore(index, after, "inf", 0, _LATER_READ))


def queue_writes(pipe: Pipe, state: IncidentState) -> None:
    key = alike_key(state.crash.vehicle_id)
    if state.counts_as_alike:
        pipe.zadd(key, {_entry(state.crash): state.now_s})
        pipe.zremrangebyrank(key, 0, -_ALIKE_KEPT - 1)
        pipe.expire(key, ALIKE_WINDOW_S)
    elif state.counts_as_alike is False:
        pipe.zrem(key, _entry(state.crash))


def _entry(crash: CrashEvent) -> str:
    return f"{crash.trigger}/{crash.severity}/{crash.crash_id}"
