"""`crashcall nearest`."""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import get_args

from pydantic import ValidationError
from rich.console import Console

from crashcall_cli.main import add_config_argument
from crashcall_files.registry import read_responders
from crashcall_files.registry.cells import known_region
from crashcall_locator.responders.candidates import Roster
from crashcall_locator.responders.ranking import find_help
from crashcall_locator.responders.routing import Router
from crashcall_locator.roads.facilities import read_facilities
from crashcall_locator.roads.graph import Graph
from crashcall_locator.roads.importing import build_graph
from crashcall_locator.roads.osm_files import is_map
from crashcall_locator.roads.snapping import looks_swapped
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import load_settings
from crashcall_schemas.base import explain
from crashcall_schemas.events import RankedResponder
from crashcall_schemas.registry import Responder, ResponderKind
from crashcall_store.records.maps import Nearest, NearestQuestion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Otherwise argparse takes -36.85,174.76 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--responders", type=Path, required=True, metavar="FILE", help="a table, GeoJSON or a map"
    )
    parser.add_argument(
        "--kind", choices=get_args(ResponderKind), help="of the responders, if the file has none"
    )
    parser.add_argument(
        "--roads", type=Path, metavar="FILE", help="an OpenStreetMap file, or a stored roads.graph"
    )
    parser.add_argument(
        "--at", action="extend", nargs="+", required=True, metavar="LAT,LON",
        help="in degrees; a third number is the heading, which picks the carriageway",
    )  # fmt: skip
    parser.add_argument("--json", action="store_true", help="print a line for each position")
    parser.add_argument("--region", metavar="COUNTRY", help="as for `import`")
    parser.add_argument("--encoding", help="as for `import`")
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    questions = [_question(text) for text in args.at]
    responders = _responders(args)
    roster, router = Roster(responders), Router(_graph(args.roads)) if args.roads else None
    if router:
        _warn_of_swaps(router.graph, responders, questions)
    for question in questions:
        nearest = find_help(question, roster.bases, roster.hospitals, router)
        print(_as_json(question, nearest) if args.json else _as_text(question, nearest))
    return 0


def _question(text: str) -> NearestQuestion:
    parts = [part.strip() for part in text.replace("−", "-").split(",")]
    if len(parts) not in (2, 3):
        raise UserError(f"--at {text!r} must be LAT,LON in degrees, such as 42.5063,1.5218")
    try:
        return NearestQuestion.model_validate(
            dict(zip(("lat", "lon", "heading_deg"), parts, strict=False))
        )
    except ValidationError as error:
        raise UserError(f"--at {text!r} must be LAT,LON, in that order: {explain(error)}") from None


def _responders(args: argparse.Namespace) -> list[Responder]:
    region = known_region(args.region or load_settings(args.config).phone_region)
    if is_map(args.responders):
        return read_facilities(args.responders, args.kind, region)
    return read_responders(args.responders, args.kind, region, args.encoding)


def _warn_of_swaps(
    graph: Graph, responders: list[Responder], questions: list[NearestQuestion]
) -> None:
    named = {f"responder {r.responder_id}": (r.lat, r.lon) for r in responders}
    named |= {f"--at {q.lat},{q.lon}": (q.lat, q.lon) for q in questions}
    for name, position in named.items():
        if looks_swapped(graph, *position):
            print(
                f"{name}: lat and lon look swapped: the other way round, it is on the map",
                file=sys.stderr,
            )


def _graph(path: Path) -> Graph:
    if path.suffix == ".graph":
        return Graph.load(path)
    with Console(stderr=True).status("reading the map") as status:
        return build_graph(path, status.update)


def _as_json(question: NearestQuestion, nearest: Nearest) -> str:
    found = nearest.model_dump(mode="json")
    hospital = next(iter(found.pop("hospitals")), None)
    return json.dumps({"lat": question.lat, "lon": question.lon, **found, "hospital": hospital})


def _as_text(question: NearestQuestion, nearest: Nearest) -> str:
    title = ", ".join(filter(None, [f"{question.lat},{question.lon}", nearest.road, nearest.place]))
    rows = [_row(f"{n}.", responder) for n, responder in enumerate(nearest.responders, 1)]
    hospitals = [_row("hospital", hospital) for hospital in nearest.hospitals]
    return "\n".join([title, *(rows or ["  no ambulance or station"]), *hospitals])


def _row(label: str, responder: RankedResponder) -> str:
    minutes, seconds = divmod(round(responder.eta_s), 60)
    how = "by road" if responder.method == "road" else "straight line"
    name = "".join(filter(str.isprintable, responder.name or ""))
    figures = f"{minutes:4} min {seconds:02} s {responder.distance_m / 1000:7.1f} km"
    return f"{label:>10} {figures}  {how:13}  {responder.responder_id}  {name}".rstrip()
