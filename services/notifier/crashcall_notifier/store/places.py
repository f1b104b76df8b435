"""Where recent crashes are, so that each can find those that belong to the same event."""

from crashcall_notifier.rules import links
from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store
from crashcall_store.incidents import PREFIX

PLACES = PREFIX + "places"  # "crash id/mark of its vehicle", by position
PLACED = PREFIX + "places:added"  # the same, by time
RELINK = PREFIX + "relink"  # crash id, by when to count its neighbours again

_KEPT_S = 24 * 3600
_GATHER_S = 2.0  # so that a pile-up is counted once, and not once for each vehicle
_GEO_MAX_LAT = 85.05  # Redis indexes no further north or south


async def read_neighbours(store: Store, state: IncidentState) -> bool:
    """Fills them in. False if the crash itself is not yet listed at this place."""
    crash = state.crash
    if not links.can_be_linked(crash):
        return True
    lon, lat = _indexed(crash)
    found = await store.geosearch(PLACES, longitude=lon, latitude=lat, radius=links.WITHIN_M)
    marks = dict(entry.decode().split("/") for entry in found)
    listed = marks.pop(crash.crash_id, None) is not None
    times_s = await store.zmscore(keys.CRASHES, list(marks)) if marks else []
    state.neighbours = {
        crash_id: mark
        for (crash_id, mark), time_s in zip(marks.items(), times_s, strict=True)
        if time_s is not None and abs(time_s - crash.time.timestamp()) <= links.WITHIN_S
    }
    return listed


def queue_listing(pipe: Pipe, state: IncidentState, former_ids: list[str]) -> None:
    crash = state.crash
    entry = f"{crash.crash_id}/{links.vehicle_mark(crash)}"
    pipe.geoadd(PLACES, (*_indexed(crash), entry))
    pipe.zadd(PLACED, {entry: state.now_s})
    # Itself too, since another notifier may be listing a neighbour at this moment.
    affected = [crash.crash_id, *former_ids, *state.neighbours]
    pipe.zadd(RELINK, dict.fromkeys(affected, state.now_s + _GATHER_S))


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
    return crash.location.lon, max(-_GEO_MAX_LAT, min(crash.location.lat, _GEO_MAX_LAT))
