"""Stored crashes in each format, for the command line and the API alike."""

import json
import time
from collections.abc import AsyncIterator
from urllib.parse import urlsplit

from pydantic import TypeAdapter

from crashcall_files.exports import geojson, history, msd
from crashcall_files.exports.cap import Issue, cap_alert
from crashcall_files.recordings import writing
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.registry import Vehicle
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crash, get_crashes
from crashcall_store.registry import get_vehicle

_PAGE = 500


async def find_crash(store: Store, crash_id: str) -> CrashEvent | None:
    listed = crash_id.isascii() and await store.zscore(keys.CRASHES, crash_id) is not None
    return await get_crash(store, crash_id) if listed else None


async def export_crash(store: Store, settings: Settings, form: str, crash: CrashEvent) -> str:
    vehicle = await get_vehicle(store, crash.vehicle_id)
    if form == "msd":
        return msd.encode_crash(crash, vehicle).hex().upper() + "\n"
    if form == "cap":
        alert = await issue_alert(store, crash, vehicle, settings.public_url, time.time())
        return alert.decode()
    if form == "geojson":
        return json.dumps(geojson.crash_features([crash], detail=True)) + "\n"
    if form == "csv":
        return "".join(history.csv_lines([crash]))
    if frames := await store.lrange(keys.window(crash.crash_id), 0, -1):
        return writing.recording_text(frames)
    raise UserError(f"crash {crash.crash_id} has no sensor data")


async def all_as_csv(store: Store, only: list[bytes] | None = None) -> AsyncIterator[str]:
    yield "".join(history.csv_lines([]))
    async for page in _pages(store, only):
        yield "".join(history.csv_lines(page, header=False))


async def all_as_geojson(store: Store, only: list[bytes] | None = None) -> AsyncIterator[str]:
    yield '{"type": "FeatureCollection", "features": ['
    separator = "\n"
    async for page in _pages(store, only):
        for feature in geojson.crash_features(page)["features"]:
            yield separator + json.dumps(feature)
            separator = ",\n"
    yield "\n]}\n"


async def _pages(store: Store, only: list[bytes] | None) -> AsyncIterator[list[CrashEvent]]:
    """Oldest first. The ids are read at once, so that crashes coming and going shift no page."""
    crash_ids = await store.zrange(keys.CRASHES, 0, -1) if only is None else only
    for start in range(0, len(crash_ids), _PAGE):
        yield await get_crashes(store, crash_ids[start : start + _PAGE])


_ISSUE = TypeAdapter(Issue)


async def issue_alert(
    store: Store, crash: CrashEvent, vehicle: Vehicle, public_url: str | None, now_s: float
) -> bytes:
    """The crash as CAP. A revision that is asked for again keeps its identifier and time."""
    key = keys.crash_part(crash.crash_id, "cap")
    new = Issue(crash.revision, utc(now_s), crash.status == "cancelled")
    async with store.pipeline() as pipe:
        _, stored = (
            await pipe.hsetnx(key, crash.revision, _ISSUE.dump_json(new)).hvals(key).execute()
        )
    issues = sorted(_ISSUE.validate_json(text) for text in stored)
    *earlier, this = (issue for issue in issues if issue.revision <= crash.revision)
    sender = urlsplit(public_url or "").hostname or "crashcall"
    return cap_alert(crash, vehicle, sender, this.sent, earlier)
