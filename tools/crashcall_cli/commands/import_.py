"""`crashcall import`: loads or updates the registry, or the roads."""

import argparse
import sys
from pathlib import Path
from typing import get_args

from rich.console import Console
from rich.text import Text

from crashcall_cli.embedded.servers import open_store
from crashcall_cli.main import add_config_argument
from crashcall_files.registry import Options, Reading, importing, read_list
from crashcall_files.registry.cells import known_region
from crashcall_files.registry.changes import Change
from crashcall_files.tables.notes import shown
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, load_settings
from crashcall_schemas.registry import Responder, ResponderKind


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", choices=["vehicles", "contacts", "responders", "roads"])
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="CSV or .xlsx, zipped or not; for responders also GeoJSON, KML, KMZ or a map",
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
    parser.add_argument("--sheet", help="of a workbook, or a file within an archive")
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        type=_field_and_column,
        metavar="FIELD=NAME",
        help="take a field from this column, as in phone=Mobile; with no NAME, from none",
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="list what would change, and store nothing"
    )
    add_config_argument(parser)


def _field_and_column(text: str) -> tuple[str, str | None]:
    field, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("write FIELD=NAME, as in phone=Mobile")
    return field.strip(), name.strip() or None


def run(args: argparse.Namespace) -> int:
    for flag, what in (("replace", "contacts"), ("kind", "responders")):
        if getattr(args, flag) and args.what != what:
            raise UserError(f"--{flag} is only for {what}")
    if args.what == "roads" and (args.dry_run or args.sheet or args.column):
        raise UserError("--dry-run, --sheet and --column are not for roads")
    settings = load_settings(args.config)
    if args.what == "roads":
        print(_import_roads(args.file, settings))
        return 0
    reading = _read(args, settings)
    reading.checked()  # before the store is touched
    if args.what == "responders":
        _check_against_roads(reading.rows, settings)
    with open_store(settings) as store:
        outcome = importing.merge(store, reading, args.replace, args.dry_run)
    for change in outcome.changes if args.dry_run else []:
        print(_described(change))
    for remark in outcome.remarks:
        print(remark, file=sys.stderr)
    counts = ", ".join(f"{count} {what}" for what, count in sorted(outcome.counts.items()))
    suffix = " (a dry run: nothing was stored)" if args.dry_run else ""
    print(f"{args.what}: {counts or 'no change'}{suffix}")
    return 0


def _described(change: Change) -> str:
    differences = (f"{name} {shown(a)} to {shown(b)}" for name, (a, b) in change.fields.items())
    details = f": {', '.join(differences)}" if change.action == "changed" else ""
    return f"would be {change.action}: {change.label}{details}"


def _read(args: argparse.Namespace, settings: Settings) -> Reading:
    region = known_region(args.region or settings.phone_region)
    if args.what == "responders":
        # The map's libraries take a while to load, so only the imports that may need them do.
        from crashcall_locator.roads.facilities import read_facilities
        from crashcall_locator.roads.osm_files import is_map

        if is_map(args.file):
            return Reading(args.what, str(args.file), read_facilities(args.file, args.kind, region))
    options = Options(args.kind, region, args.encoding, args.sheet, dict(args.column))
    return read_list(args.file, args.what, options)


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
