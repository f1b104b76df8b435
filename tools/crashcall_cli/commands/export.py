"""`crashcall export`: writes a crash, or the history, in a standard format."""

import argparse
import asyncio
import sys

from crashcall_cli.embedded.servers import open_store_url
from crashcall_cli.main import add_config_argument
from crashcall_files.exports.stored import all_as_csv, all_as_geojson, export_crash, find_crash
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, load_settings
from crashcall_store.connection import connect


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
            async for text in all_as_csv(store) if form == "csv" else all_as_geojson(store):
                sys.stdout.buffer.write(text.encode())
        elif crash := await find_crash(store, crash_id):
            sys.stdout.buffer.write((await export_crash(store, settings, form, crash)).encode())
        else:
            raise UserError(f"there is no crash {crash_id!r}; `crashcall export csv` lists them")
