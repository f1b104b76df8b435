"""Imports that involve the map. Its libraries take a while to load, so only these load them."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from crashcall_files.tables.notes import listed
from crashcall_locator.roads.graph import Graph, graph_file
from crashcall_locator.roads.importing import build_graph, summary_of
from crashcall_locator.roads.snapping import OFF_THE_MAP_M, looks_swapped
from crashcall_locator.roads.survey import Progress
from crashcall_runtime.errors import UserError
from crashcall_schemas.registry import Responder


def read_graph(file: Path, progress: Progress) -> Graph:
    return Graph.load(file) if file.suffix == ".graph" else build_graph(file, progress)


def consequences(graph: Graph, data_dir: Path, responders: Sequence[Responder]) -> Iterator[str]:
    """Of importing it. The wrong region's map is as easy to take as the right one."""
    if graph.places:
        yield f"its largest places are {listed((place.name for place in graph.places), 5)}"
    with contextlib.suppress(OSError, UserError):  # if there is none that a locator could use
        yield f"it replaces the present map, of {summary_of(Graph.load(graph_file(data_dir)))}"
    if off := [r for r in responders if graph.blocks_from_m(r.lat, r.lon).min() > OFF_THE_MAP_M]:
        names = listed(r.name or r.responder_id for r in off)
        yield f"{len(off):,} of the {len(responders):,} responders are not on it: {names}"


def check_against_roads(responders: Sequence[Responder], data_dir: Path) -> None:
    """A file with both columns swapped can be in range throughout, and agree with itself."""
    if not graph_file(data_dir).exists():
        return
    graph = Graph.load(graph_file(data_dir))
    if swapped := [r for r in responders if looks_swapped(graph, r.lat, r.lon)]:
        rows = "".join(f"\n  {r.name or r.responder_id}: lat {r.lat}, lon {r.lon}" for r in swapped)
        raise UserError(
            "lat and lon look swapped, so nothing was imported. "
            f"These are on the imported roads only the other way round:{rows}"
        )
