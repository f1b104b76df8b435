"""Cuts a map's ways into edges at their junctions, and orders the edges into blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from crashcall_locator.geo import METRES_PER_DEGREE, Array, distance_m
from crashcall_locator.roads.graph import EDGES_PER_BLOCK, UNITS_PER_DEGREE, spans
from crashcall_locator.roads.profile import CLASSES, FERRY
from crashcall_locator.roads.survey import Survey

# A ferry may be the only way across, so it ranks with the main roads.
TIERS = np.digitize(range(len(CLASSES)), [CLASSES.index("secondary"), CLASSES.index("residential")])
TIERS[FERRY] = 0
_TOWN_KM_PER_KM2 = 10.0  # of road, over the 3 km square around an edge


@dataclass(frozen=True)
class Edges:
    points: Array
    first_point: Array
    node_ids: Array  # of each edge's two ends
    way_id: Array
    name: Array
    kind: Array
    local: Array
    off_ground: Array
    length_m: Array
    lane_s: Array


def cut_edges(survey: Survey) -> Edges:
    node_ids, points = np.asarray(survey.node_ids), np.asarray(survey.points).reshape(-1, 2)
    run_starts, way_id, street, name = np.asarray(survey.runs).reshape(-1, 4).T
    first, last = _cuts(node_ids, run_starts, list(survey.delays_s))
    run = np.searchsorted(run_starts, first, "right") - 1
    kinds, forward, backward, local, off_ground = map(np.array, zip(*survey.streets, strict=True))

    centres_km = _flat_km(points[(first + last) // 2])
    order = _block_order(centres_km, TIERS[kinds[street[run]]])
    first, last, run = first[order], last[order], run[order]
    length_m = _lengths_m(points, first, last)
    town = _in_town(centres_km[order], length_m).astype(np.intp)
    kmh = np.column_stack([forward[street[run], town], backward[street[run], town]])
    lane_s = np.divide(3.6 * length_m[:, None], kmh, out=np.full(kmh.shape, np.inf), where=kmh > 0)
    return Edges(
        points=points[spans(first, last + 1)],
        first_point=np.append(0, np.cumsum(last + 1 - first)).astype(np.int32),
        node_ids=np.column_stack([node_ids[first], node_ids[last]]),
        way_id=way_id[run],
        name=name[run].astype(np.int32),
        kind=kinds[street[run]].astype(np.uint8),
        local=local[street[run]],
        off_ground=off_ground[street[run]],
        length_m=length_m.astype(np.float32),
        lane_s=lane_s.ravel().astype(np.float32),
    )


def _cuts(node_ids: Array, run_starts: Array, controlled: list[int]) -> tuple[Array, Array]:
    """Each edge's first and last point. It ends where ways meet, or at a signal or barrier."""
    _, node, uses = np.unique(node_ids, return_inverse=True, return_counts=True)
    run_ends = np.append(run_starts[1:], len(node_ids)) - 1
    cut = (uses[node] > 1) | np.isin(node_ids, controlled)
    cut[run_starts] = cut[run_ends] = True
    at = np.flatnonzero(cut)
    within_run = ~np.isin(at[:-1], run_ends)
    return at[:-1][within_run], at[1:][within_run]


def _lengths_m(points: Array, first: Array, last: Array) -> Array:
    lat, lon = points.T / UNITS_PER_DEGREE
    along_m = np.append(0, np.cumsum(distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])))
    return np.asarray(along_m[last] - along_m[first])


def _flat_km(points: Array) -> Array:
    scale = np.array([1, np.cos(np.radians(points[:, 0].mean() / UNITS_PER_DEGREE))])
    return np.asarray(points * (scale * METRES_PER_DEGREE / 1000 / UNITS_PER_DEGREE))


def _in_town(centres_km: Array, length_m: Array) -> Array:
    """Maps seldom say where a town ends, but its roads are dense."""
    row = 2**17  # more square kilometres than there are round the Earth
    squares, square = np.unique(np.floor(centres_km) @ [row, 1], return_inverse=True)
    before_km = np.append(0, np.cumsum(np.bincount(square, length_m))) / 1000
    around_km = sum(
        before_km[np.searchsorted(squares, squares + up + 1, "right")]
        - before_km[np.searchsorted(squares, squares + up - 1)]
        for up in (-row, 0, row)
    )
    return np.asarray(around_km / 9 >= _TOWN_KM_PER_KM2)[square]


def _block_order(centres_km: Array, tier: Array) -> Array:
    """Tier by tier. A tier's last block is filled up from the next."""
    by_tier = np.argsort(tier, kind="stable")
    ends = -(-np.cumsum(np.bincount(tier)) // EDGES_PER_BLOCK) * EDGES_PER_BLOCK
    parts = (by_tier[start:end] for start, end in pairwise([0, *ends]))
    return np.concatenate([block for part in parts for block in _blocks(centres_km, part)])


def _blocks(centres_km: Array, edges: Array) -> Iterator[Array]:
    """Halves the edges across their longer side until each part is one block."""
    if len(edges) <= EDGES_PER_BLOCK:
        yield edges
        return
    centres = centres_km[edges]
    half = -(-len(edges) // EDGES_PER_BLOCK) // 2 * EDGES_PER_BLOCK
    edges = edges[np.argpartition(centres[:, np.ptp(centres, axis=0).argmax()], half)]
    yield from _blocks(centres_km, edges[:half])
    yield from _blocks(centres_km, edges[half:])
