"""`crashcall export`: writes a crash, or the history, in a standard format."""

import argparse
import asyncio
import json
import sys
import time
from collections.abc import AsyncIterator

from crashcall_cli.main import add_config_argument
from crashcall_cli.servers import open_store_url
from crashcall_console.formats import cap_log, geojson, history, msd, window
from crashcall_runtime import keys
from crashcall_runtime.crashes import get_crash, get_crashes
from crashcall_runtime.errors import UserError
from crashcall_runtime.registry import get_vehicle
from crashcall_runtime.settings import Settings, load_settings
from crashcall_runtime.store import Store, connect
from crashcall_schemas.events import CrashEvent

_PAGE = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("format", choices=["msd", "cap", "geojson", "csv", "recording"])
    parser.add_argument(
        "crash_id", nargs="?", metavar="CRASH_ID", help="without it, csv and geojson hold them all"
    )
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    if args.crash_id is None and args.format not in ("csv", "geojson"):
        raise UserError(f"export {args.format} needs a CRASH_ID; `crashcall export csv` lists them")
    settings = load_settings(args.config)
    with open_store_url(settings) as url:
        asyncio.run(_export(url, settings, args.format, args.crash_id))
    return 0


async def _export(url: str, settings: Settings, form: str, crash_id: str | None) -> None:
    async with connect(url) as store:
        if crash_id is None:
            async for text in _all_as_csv(store) if form == "csv" else _all_as_geojson(store):
                sys.stdout.buffer.write(text.encode())
        elif crash := await _find(store, crash_id):
            sys.stdout.buffer.write((await _one(store, settings, form, crash)).encode())
        else:
            raise UserError(f"there is no crash {crash_id!r}; `crashcall export csv` lists them")


async def _find(store: Store, crash_id: str) -> CrashEvent | None:
    listed = crash_id.isascii() and await store.zscore(keys.CRASHES, crash_id) is not None
    return await get_crash(store, crash_id) if listed else None


async def _one(store: Store, settings: Settings, form: str, crash: CrashEvent) -> str:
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


async def _all_as_csv(store: Store) -> AsyncIterator[str]:
    yield "".join(history.csv_lines([]))
    async for page in _pages(store):
        yield "".join(history.csv_lines(page, header=False))


async def _all_as_geojson(store: Store) -> AsyncIterator[str]:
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
