"""`crashcall import`: loads or updates the registry, or the roads."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import get_args

from rich.console import Console
from rich.text import Text

from crashcall_cli.embedded.servers import open_store
from crashcall_cli.main import add_config_argument
from crashcall_files.registry import importing, read_contacts, read_responders, read_vehicles
from crashcall_files.registry.cells import known_region
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, load_settings
from crashcall_schemas.registry import Responder, ResponderKind
from crashcall_store.connection import SyncStore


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
    save = _read(args, settings)
    with open_store(settings) as store:
        outcome = save(store)
    for remark in outcome.remarks:
        print(remark, file=sys.stderr)
    counts = ", ".join(f"{count} {what}" for what, count in sorted(outcome.counts.items()))
    print(f"{args.what}: {counts}")
    return 0


def _read(args: argparse.Namespace, settings: Settings) -> Callable[[SyncStore], importing.Outcome]:
    """Checks the whole file before the store is touched, and returns how to save it."""
    region = known_region(args.region or settings.phone_region)
    if args.what == "vehicles":
        vehicles = read_vehicles(args.file, args.encoding)
        return lambda store: importing.import_vehicles(store, vehicles)
    if args.what == "contacts":
        contacts = read_contacts(args.file, region, args.encoding)
        return lambda store: importing.import_contacts(store, contacts, args.replace)
    responders = _read_responders(args, region)
    _check_against_roads(responders, settings)
    return lambda store: importing.import_responders(store, responders)


def _read_responders(args: argparse.Namespace, region: str | None) -> list[Responder]:
    # The map's libraries take a while to load, so only the imports that may need them do.
    from crashcall_locator.roads.facilities import read_facilities
    from crashcall_locator.roads.osm_files import is_map

    if is_map(args.file):
        return read_facilities(args.file, args.kind, region)
    return read_responders(args.file, args.kind, region, args.encoding)


def _check_against_roads(responders: list[Responder], settings: Settings) -> None:
    """A file with both columns swapped can be in range throughout, and agree with itself."""
    from crashcall_locator.roads.graph import Graph, graph_file
    from crashcall_locator.roads.snapping import looks_swapped

    if not graph_file(settings.data_dir).exists():
        return
    graph = Graph.load(graph_file(settings.data_dir))
    if swapped := [r for r in responders if looks_swapped(graph, r.lat, r.lon)]:
        rows = "".join(f"\n  {r.name or r.responder_id}: lat {r.lat}, lon {r.lon}" for r in swapped)
        raise UserError(
            "lat and lon look swapped, so nothing was imported. "
            f"These are on the imported roads only the other way round:{rows}"
        )


def _import_roads(file: Path, settings: Settings) -> str:
    from crashcall_locator.roads.importing import import_roads

    console = Console(stderr=True)
    stages: set[str] = set()

    def show(line: str) -> None:
        """A terminal shows every step in place; a log gets a line for each stage."""
        status.update(Text(line))
        stage = line.partition(":")[0]
        if not console.is_terminal and stage not in stages:
            stages.add(stage)
            print(line, file=sys.stderr)

    with console.status("reading the map") as status:
        return import_roads(file, settings.data_dir, show)
