"""Where recent crashes are, so that each can find those that belong to the same event."""

from collections.abc import Iterator
from typing import Any

from crashcall_notifier.rules import links
from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store
from crashcall_store.incidents import PREFIX
from crashcall_store.positions import indexed_lat

PLACES = PREFIX + "places"  # "crash id/mark of its vehicle", by position
PLACED = PREFIX + "places:added"  # the same, by time
RELINK = PREFIX + "relink"  # crash id, by when to count its neighbours again

_KEPT_S = 24 * 3600
_GATHER_S = 2.0  # so that a pile-up is counted once, and not once for each vehicle


def queue_reads(pipe: Pipe, crash: CrashEvent) -> None:
    if links.can_be_linked(crash):
        lon, lat = _indexed(crash)
        pipe.geosearch(PLACES, longitude=lon, latitude=lat, radius=links.WITHIN_M)


async def fill(store: Store, state: IncidentState, replies: Iterator[Any]) -> bool:
    """Fills in its neighbours. False if the crash itself is not yet listed at this place."""
    crash, impact_s = state.crash, state.crash.time.timestamp()
    if not links.can_be_linked(crash):
        return True
    marks = dict(entry.decode().split("/") for entry in next(replies))
    listed = marks.pop(crash.crash_id, None) is not None
    times_s = await store.zmscore(keys.CRASHES, list(marks)) if marks else []
    state.neighbours = {
        crash_id: mark
        for (crash_id, mark), time_s in zip(marks.items(), times_s, strict=True)
        if time_s is not None and abs(time_s - impact_s) <= links.WITHIN_S
    }
    return listed


def queue_listing(pipe: Pipe, state: IncidentState, former_ids: list[str]) -> None:
    crash = state.crash
    entry = f"{crash.crash_id}/{links.vehicle_mark(crash)}"
    pipe.geoadd(PLACES, (*_indexed(crash), entry))
    pipe.zadd(PLACED, {entry: state.now_s})
    # Itself too, since another notifier may be listing a neighbour at this moment.
    affected = [crash.crash_id, *former_ids, *state.neighbours]
    due = b"%r" % (state.now_s + _GATHER_S)  # formatted once, and not for each of a pile-up
    pipe.zadd(RELINK, dict.fromkeys(affected, due))


async def drop_old(store: Store, now_s: float) -> None:
    await _drop(store, await store.zrangebyscore(PLACED, "-inf", now_s - _KEPT_S, 0, 500))


async def forget(store: Store, crash_id: str) -> None:
    await _drop(store, [entry async for entry, _ in store.zscan_iter(PLACED, f"{crash_id}/*")])
    await store.zrem(RELINK, crash_id)


async def _drop(store: Store, entries: list[bytes]) -> None:
    if entries:
        await store.pipeline().zrem(PLACES, *entries).zrem(PLACED, *entries).execute()


def _indexed(crash: CrashEvent) -> tuple[float, float]:
    assert crash.location
    return crash.location.lon, indexed_lat(crash.location.lat)
