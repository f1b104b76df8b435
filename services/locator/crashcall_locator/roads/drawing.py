"""The roads in a box, few enough to send to a browser."""

import numpy as np

from crashcall_locator.geo import Array
from crashcall_locator.roads.graph import EDGES_PER_BLOCK, UNITS_PER_DEGREE, Graph, spans
from crashcall_locator.roads.profile import CLASSES
from crashcall_store.records.maps import Box, Drawing, Road

MAX_POINTS = 20_000
_MAX_PLACES = 100
_MAX_BLOCKS = 8 * MAX_POINTS // EDGES_PER_BLOCK  # they are numbered greatest roads first
_PIXELS = 1500  # across the box: closer points are not told apart


def draw(graph: Graph, box: Box | None) -> Drawing:
    south, west, north, east = graph.boxes
    bounds = Box(south=south.min(), west=west.min(), north=north.max(), east=east.max())
    box = box or bounds
    blocks = np.flatnonzero(_overlap(box, south, west, north, east))
    edges = _edges_in(graph, box, graph.edges_in(blocks[:_MAX_BLOCKS]))
    points, counts = _simplified(graph, edges, box)
    drawn = _how_many(graph.kind[edges], counts)
    shapes = np.split(points[: counts[:drawn].sum()].round(6), counts[:drawn].cumsum())
    lat, lon = graph.place_points.T
    places = np.flatnonzero(_overlap(box, lat, lon, lat, lon))[:_MAX_PLACES]
    return Drawing(
        roads=[
            Road(kind=CLASSES[graph.kind[edge]], name=graph.name_of(edge), points=shape.tolist())
            for edge, shape in zip(edges[:drawn], shapes, strict=False)
        ],
        places=[graph.places[index] for index in places],
        bounds=bounds,
        complete=drawn == len(edges) and len(blocks) <= _MAX_BLOCKS,
    )


def _overlap(box: Box, south: Array, west: Array, north: Array, east: Array) -> Array:
    return (south <= box.north) & (north >= box.south) & (west <= box.east) & (east >= box.west)


def _points_of(graph: Graph, edges: Array) -> tuple[Array, Array]:
    """The edges' points in degrees, and where each edge's begin."""
    first, stop = graph.first_point[edges], graph.first_point[edges + 1]
    starts = np.cumsum(stop - first) - (stop - first)
    return graph.points[spans(first, stop)] / UNITS_PER_DEGREE, starts


def _edges_in(graph: Graph, box: Box, edges: Array) -> Array:
    """Greatest first."""
    points, starts = _points_of(graph, edges)
    low, high = np.minimum.reduceat(points, starts).T, np.maximum.reduceat(points, starts).T
    edges = edges[_overlap(box, low[0], low[1], high[0], high[1])]
    return edges[np.argsort(graph.kind[edges], kind="stable")]


def _simplified(graph: Graph, edges: Array, box: Box) -> tuple[Array, Array]:
    """The points worth drawing, and how many each edge has."""
    points, starts = _points_of(graph, edges)
    pixel_deg = max(box.north - box.south, box.east - box.west, 1e-4) / _PIXELS
    pixels = points // pixel_deg
    keep = (pixels != np.roll(pixels, 1, axis=0)).any(axis=1)
    keep[starts] = keep[starts - 1] = True
    return points[keep], np.add.reduceat(keep, starts)


def _how_many(kinds: Array, counts: Array) -> int:
    """Whole classes if it can be done: half of the side streets would mislead."""
    fitting = int(np.searchsorted(counts.cumsum(), MAX_POINTS, "right"))
    if fitting == len(kinds):
        return fitting
    return int(np.searchsorted(kinds, kinds[fitting])) or fitting
