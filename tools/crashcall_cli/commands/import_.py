"""`crashcall import`: loads or updates the registry, or the roads."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import get_args

from rich.console import Console
from rich.text import Text

from crashcall_cli.main import add_config_argument
from crashcall_cli.servers import open_store
from crashcall_runtime.errors import UserError
from crashcall_runtime.registry_files import (
    importing,
    read_contacts,
    read_responders,
    read_vehicles,
)
from crashcall_runtime.registry_files.cells import known_region
from crashcall_runtime.settings import Settings, load_settings
from crashcall_runtime.store import SyncStore
from crashcall_schemas.registry import Responder, ResponderKind


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", choices=["vehicles", "contacts", "responders", "roads"])
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="CSV; for responders also GeoJSON or a map"
    )
    parser.add_argument(
        "--kind", choices=get_args(ResponderKind), help="of responders whose rows do not say"
    )
    parser.add_argument(
        "--region", metavar="COUNTRY", help="of phone numbers with no country code, such as GB"
    )
    parser.add_argument("--encoding", help="of a file that is not Unicode, such as cp1251")
    parser.add_argument(
        "--replace",
        action="store_true",
        help="remove the contacts that the file lacks, for the vehicles that it names",
    )
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    for flag, what in (("replace", "contacts"), ("kind", "responders")):
        if getattr(args, flag) and args.what != what:
            raise UserError(f"--{flag} is only for {what}")
    settings = load_settings(args.config)
    if args.what == "roads":
        print(_import_roads(args.file, settings))
        return 0
    save = _read(args, known_region(args.region or settings.phone_region))
    with open_store(settings) as store:
        outcome = save(store)
    for remark in outcome.remarks:
        print(remark, file=sys.stderr)
    counts = ", ".join(f"{count} {what}" for what, count in sorted(outcome.counts.items()))
    print(f"{args.what}: {counts}")
    return 0


def _read(args: argparse.Namespace, region: str | None) -> Callable[[SyncStore], importing.Outcome]:
    """Checks the whole file before the store is touched, and returns how to save it."""
    if args.what == "vehicles":
        vehicles = read_vehicles(args.file, args.encoding)
        return lambda store: importing.import_vehicles(store, vehicles)
    if args.what == "contacts":
        contacts = read_contacts(args.file, region, args.encoding)
        return lambda store: importing.import_contacts(store, contacts, args.replace)
    responders = _read_responders(args, region)
    return lambda store: importing.import_responders(store, responders)


def _read_responders(args: argparse.Namespace, region: str | None) -> list[Responder]:
    # The map's libraries take a while to load, so only the imports that may need them do.
    from crashcall_locator.roads.facilities import read_facilities
    from crashcall_locator.roads.osm_files import is_map

    if not is_map(args.file):
        return read_responders(args.file, args.kind, region, args.encoding)
    if facilities := read_facilities(args.file, args.kind, region):
        return facilities
    raise UserError(f"{args.file} has no {args.kind or 'hospital or ambulance station'} tagged")


def _import_roads(file: Path, settings: Settings) -> str:
    from crashcall_locator.roads.importing import import_roads

    console = Console(stderr=True)
    with console.status("reading the map") as status:
        return import_roads(file, settings.data_dir, lambda line: status.update(Text(line)))
