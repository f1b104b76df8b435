"""Where a road or a town is, from its name as a caller gives it."""

import numpy as np

from crashcall_locator.geo import Array, distance_m
from crashcall_locator.roads.graph import UNITS_PER_DEGREE, Graph
from crashcall_store.records.folding import folded
from crashcall_store.records.maps import Named, Place

_OFFERED = 8
_NAMES = 50
_CELL_DEG = 0.03  # a long road, or a common name, is found once in each cell
_CELLS = 100


def find_named(graph: Graph, text: str) -> Named:
    name, _, town = text.partition(",")
    road_names, place_names = graph.folded_names
    towns = [graph.places[index] for index in _matching(place_names, town or name)]
    if town and (stretches := _stretches(graph, _matching(road_names, name), towns[:1])):
        return Named(places=stretches)
    found = [*towns[: _OFFERED // 2], *_stretches(graph, _matching(road_names, name), [])]
    return Named(places=found[:_OFFERED])


def _matching(names: list[str], text: str) -> list[int]:
    """The shortest first, so that "A1" comes before "A14"."""
    wanted = folded(text)
    found = [index for index, name in enumerate(names) if wanted and wanted in name]
    return sorted(found, key=lambda index: len(names[index]))[:_NAMES]


def _stretches(graph: Graph, name_ids: list[int], near: list[Place]) -> list[Place]:
    """One point of each road in each town that it passes."""
    edges = np.flatnonzero(np.isin(graph.name, name_ids))
    middles = (graph.first_point[edges] + graph.first_point[edges + 1]) // 2
    points = graph.points[middles] / UNITS_PER_DEGREE
    cells = np.column_stack([graph.name[edges], points // _CELL_DEG])
    chosen = np.unique(cells, axis=0, return_index=True)[1]
    if near:
        order = distance_m(near[0].lat, near[0].lon, *points[chosen].T)
    else:
        order = [name_ids.index(name_id) for name_id in graph.name[edges[chosen]]]
    found: dict[str, Place] = {}
    for index in chosen[np.argsort(order, kind="stable")[:_CELLS]]:
        label = ", ".join(filter(None, [graph.name_of(edges[index]), _town(graph, points[index])]))
        found.setdefault(label, Place(name=label, lat=points[index, 0], lon=points[index, 1]))
    return list(found.values())[:_OFFERED]


def _town(graph: Graph, point: Array) -> str | None:
    if not graph.places:
        return None
    return graph.places[int(np.argmin(distance_m(*point, *graph.place_points.T)))].name
