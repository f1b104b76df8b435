"""Builds the road graph from a map file."""

from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from crashcall_locator.geo import Array
from crashcall_locator.roads.edges import TIERS, Edges, cut_edges
from crashcall_locator.roads.graph import EDGES_PER_BLOCK, UNITS_PER_DEGREE, Graph, graph_file
from crashcall_locator.roads.survey import Progress, survey_map
from crashcall_locator.roads.turns import Junctions
from crashcall_runtime.errors import UserError

_ISLAND_M = 40_000  # of lanes: a piece this large is a network of its own, not a scrap


def _silent(_status: str) -> None:
    pass


def import_roads(path: Path, data_dir: Path, progress: Progress = _silent) -> str:
    """Replaces the stored graph, which a running locator then picks up. Returns a summary."""
    graph = build_graph(path, progress)
    progress("saving the graph")
    graph.save(graph_file(data_dir))
    return f"imported {summary_of(graph)}"


def summary_of(graph: Graph) -> str:
    total_km = graph.length_m.sum(dtype=float) / 1000
    cut_off_km = graph.length_m[~(graph.reachable | graph.leavable)].sum(dtype=float) / 1000
    return (
        f"{total_km:,.1f} km of road ({cut_off_km:,.1f} km cut off from the rest); "
        f"named places: {len(graph.places):,}"
    )


def build_graph(path: Path, progress: Progress = _silent) -> Graph:
    survey = survey_map(path, progress)
    if not survey.runs:
        raise UserError(
            f"{path} has no roads that a car can use: "
            "it may be cut short, or exported without its ways or their nodes"
        )
    progress("finding the junctions")
    edges = cut_edges(survey)
    progress(f"timing the turns between {len(edges.kind):,} stretches of road")
    first_turn, turn_to, turn_ds = Junctions(edges, survey).turns()
    reachable, leavable = _connected(edges, first_turn, turn_to)
    block_starts = np.arange(0, len(edges.kind), EDGES_PER_BLOCK)
    return Graph(
        points=edges.points,
        first_point=edges.first_point,
        length_m=edges.length_m,
        kind=edges.kind,
        name=edges.name,
        local=edges.local,
        off_ground=edges.off_ground,
        reachable=reachable,
        leavable=leavable,
        lane_s=edges.lane_s,
        first_turn=first_turn,
        turn_to=turn_to,
        turn_ds=turn_ds,
        boxes=_boxes(edges.points, edges.first_point[block_starts]),
        tier=np.minimum.reduceat(TIERS[edges.kind], block_starts).astype(np.uint8),
        names=list(survey.names),
        places=survey.places,
    )


def _connected(edges: Edges, first_turn: Array, turn_to: Array) -> tuple[Array, Array]:
    """Which edges can be reached from a network, and from which a network can be reached."""
    lanes = len(edges.lane_s)
    turns = csr_array((np.ones(len(turn_to)), turn_to, first_turn), shape=(lanes, lanes))
    _, piece = connected_components(turns, connection="strong")
    piece_m = np.bincount(piece, np.repeat(edges.length_m, 2))
    piece_m[np.bincount(piece) == 1] = 0  # a lane that is on no round trip, however long
    networks = np.flatnonzero((piece_m > 0) & (piece_m >= min(_ISLAND_M, piece_m.max())))
    seeds = [int((piece == network).argmax()) for network in networks]
    return _spread(turns, seeds), _spread(turns.T.tocsr(), seeds)


def _spread(turns: "csr_array[np.float64]", seeds: list[int]) -> Array:
    reached = np.zeros(turns.shape[0], bool)
    for seed in seeds:
        reached[breadth_first_order(turns, seed, return_predecessors=False)] = True
    return reached[::2] | reached[1::2]


def _boxes(points: Array, starts: Array) -> Array:
    corners = np.hstack([np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)])
    return np.ascontiguousarray(corners.T / UNITS_PER_DEGREE, np.float32)
