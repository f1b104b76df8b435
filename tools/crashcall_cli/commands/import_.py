"""`crashcall import`: loads or updates the registry, or the roads."""

import argparse
import contextlib
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import get_args

from rich.console import Console
from rich.text import Text

from crashcall_cli.embedded.servers import open_store
from crashcall_cli.imports.report import Report
from crashcall_cli.main import add_config_argument
from crashcall_files.registry import Options, Reading, importing, read_list
from crashcall_files.registry.cells import known_region
from crashcall_files.registry.changes import Change, Outcome
from crashcall_files.tables.notes import shown
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings, load_settings
from crashcall_schemas.registry import Responder, ResponderKind
from crashcall_store import keys

Progress = Callable[[str], None]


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
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE.graph",
        help="in a dry run of roads, keep their graph here; importing that takes no time",
    )
    parser.add_argument("--json", action="store_true", help="print progress, then a report")
    add_config_argument(parser)


def _field_and_column(text: str) -> tuple[str, str | None]:
    field, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("write FIELD=NAME, as in phone=Mobile")
    return field.strip(), name.strip() or None


def run(args: argparse.Namespace) -> int:
    _check_flags(args)
    settings, report = load_settings(args.config), Report()
    try:
        (_import_roads if args.what == "roads" else _import_list)(args, settings, report)
    except UserError as error:
        # Bad rows are in the report already.
        report.refusal = str(error).partition("\n")[0] if report.problems else str(error)
        if args.json:
            print(report.model_dump_json())
        raise
    suffix = " (a dry run: nothing was stored)" if args.dry_run else ""
    print(report.model_dump_json() if args.json else f"{report.summary}{suffix}")
    return 0


def _check_flags(args: argparse.Namespace) -> None:
    for flag, what in (("replace", "contacts"), ("kind", "responders"), ("output", "roads")):
        if getattr(args, flag) and args.what != what:
            raise UserError(f"--{flag} is only for {what}")
    if args.what == "roads" and (args.sheet or args.column):
        raise UserError("--sheet and --column are not for roads")
    if args.output and not (args.dry_run and args.output.suffix == ".graph"):
        raise UserError("--output goes with --dry-run, and its name must end in .graph")


def _import_list(args: argparse.Namespace, settings: Settings, report: Report) -> None:
    reading = _read(args, settings)
    report.add_reading(reading)
    reading.checked()  # before the store is touched
    if args.what == "responders":
        from crashcall_cli.imports.roads import check_against_roads

        check_against_roads(reading.rows, settings.data_dir)
    with open_store(settings) as store:
        outcome = importing.merge(store, reading, args.replace, args.dry_run)
    report.add_outcome(outcome)
    counts = ", ".join(f"{count} {what}" for what, count in sorted(outcome.counts.items()))
    report.summary = f"{args.what}: {counts or 'no change'}"
    if not args.json:
        _show(outcome, args.dry_run)


def _show(outcome: Outcome, dry_run: bool) -> None:
    for change in outcome.changes if dry_run else []:
        print(_described(change))
    for remark in outcome.remarks:
        print(remark, file=sys.stderr)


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
    return read_list(args.file, args.what, options, _count_as_json if args.json else None)


def _import_roads(args: argparse.Namespace, settings: Settings, report: Report) -> None:
    from crashcall_cli.imports import roads
    from crashcall_locator.roads.graph import graph_file
    from crashcall_locator.roads.importing import summary_of

    with contextlib.nullcontext(_say_as_json) if args.json else _status_line() as progress:
        graph = roads.read_graph(args.file, progress)
        if not args.dry_run:
            progress("saving the graph")
            graph.save(graph_file(settings.data_dir))
            report.summary = f"imported {summary_of(graph)}"
            return
    if args.output:
        graph.save(args.output)
    with open_store(settings) as store:
        responders = list(map(Responder.model_validate_json, store.hvals(keys.RESPONDERS)))
    report.summary = summary_of(graph)
    report.notes = list(roads.consequences(graph, settings.data_dir, responders))
    for note in [] if args.json else report.notes:
        print(note, file=sys.stderr)


def _say_as_json(line: str) -> None:
    print(json.dumps({"progress": line}), flush=True)


def _count_as_json(rows: int) -> None:
    _say_as_json(f"{rows:,} rows read")


@contextlib.contextmanager
def _status_line() -> Iterator[Progress]:
    """A terminal shows every step in place; a log gets a line for each stage."""
    console = Console(stderr=True)
    stages: set[str] = set()

    def show(line: str) -> None:
        status.update(Text(line))
        stage = line.partition(":")[0]
        if not console.is_terminal and stage not in stages:
            stages.add(stage)
            print(line, file=sys.stderr)

    with console.status("reading the map") as status:
        yield show
