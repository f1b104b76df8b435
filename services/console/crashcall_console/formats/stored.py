"""Stored crashes in each format, for the command line and the API alike."""

import json
import time
from collections.abc import AsyncIterator

from crashcall_console.formats import cap_log, geojson, history, msd, window
from crashcall_runtime import keys
from crashcall_runtime.crashes import get_crash, get_crashes
from crashcall_runtime.errors import UserError
from crashcall_runtime.registry import get_vehicle
from crashcall_runtime.settings import Settings
from crashcall_runtime.store import Store
from crashcall_schemas.events import CrashEvent

_PAGE = 500


async def find_crash(store: Store, crash_id: str) -> CrashEvent | None:
    listed = crash_id.isascii() and await store.zscore(keys.CRASHES, crash_id) is not None
    return await get_crash(store, crash_id) if listed else None


async def export_crash(store: Store, settings: Settings, form: str, crash: CrashEvent) -> str:
    vehicle = await get_vehicle(store, crash.vehicle_id)
    if form == "msd":
        return msd.encode_crash(crash, vehicle).hex().upper() + "\n"
    if form == "cap":
        alert = await cap_log.issue_alert(store, crash, vehicle, settings.public_url, time.time())
        return alert.decode()
    if form == "geojson":
        return json.dumps(geojson.crash_features([crash], detail=True)) + "\n"
    if form == "csv":
        return "".join(history.csv_lines([crash]))
    if frames := await store.lrange(keys.window(crash.crash_id), 0, -1):
        return window.recording_text(frames)
    raise UserError(f"crash {crash.crash_id} has no sensor data")


async def all_as_csv(store: Store) -> AsyncIterator[str]:
    yield "".join(history.csv_lines([]))
    async for page in _pages(store):
        yield "".join(history.csv_lines(page, header=False))


async def all_as_geojson(store: Store) -> AsyncIterator[str]:
    yield '{"type": "FeatureCollection", "features": ['
    separator = "\n"
    async for page in _pages(store):
        for feature in geojson.crash_features(page)["features"]:
            yield separator + json.dumps(feature)
            separator = ",\n"
    yield "\n]}\n"


async def _pages(store: Store) -> AsyncIterator[list[CrashEvent]]:
    """Oldest first. The ids are read at once, so that crashes coming and going shift no page."""
    crash_ids = await store.zrange(keys.CRASHES, 0, -1)
    for start in range(0, len(crash_ids), _PAGE):
        yield await get_crashes(store, crash_ids[start : start + _PAGE])
