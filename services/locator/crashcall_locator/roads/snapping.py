"""Which point of which road a position is on."""

from typing import Literal, NamedTuple

import numpy as np

from crashcall_locator.geo import METRES_PER_DEGREE, Array
from crashcall_locator.roads.graph import UNITS_PER_DEGREE, Graph, spans
from crashcall_locator.roads.profile import CLASSES, FERRY

OFF_THE_MAP_M = 1000.0
_FAR_OFF_M = 50_000.0
_NEARBY_M = 100.0  # looked at first, since nearly every position is on a road
_JUNCTION_M = 8.0  # this close to a junction, a vehicle is on all of its roads
_WRONG_WAY_M = 60.0  # a road against the heading counts as this much further off; one across, half
_NO_STOPPING_M = 50.0  # and so does a road where nobody parks, for something that stands
_MOTORWAY = CLASSES.index("motorway")

# A crash or a moving ambulance may be on any road. A parked one is seldom on a motorway, in a
# tunnel or on a bridge, and a building is never in the last two.
Footing = Literal["anywhere", "parked", "building"]


class Spot(NamedTuple):
    edge: int
    share: float  # of the edge's length, from its start
    off_m: float  # from the position


Site = list[Spot]  # one spot on a road, or one on each road of a junction


def snap(
    graph: Graph,
    lat: float,
    lon: float,
    heading_deg: float | None,
    origin: bool,
    footing: Footing = "anywhere",
) -> list[Site]:
    """The likeliest site and, if that is cut off, the likeliest that is not. None off the map."""
    blocks_m = graph.blocks_from_m(lat, lon)
    connected = graph.leavable if origin else graph.reachable
    for radius_m in (_NEARBY_M, OFF_THE_MAP_M):
        edges = graph.edges_in(np.flatnonzero(blocks_m <= radius_m))
        segments = _Segments(graph, edges[graph.kind[edges] != FERRY], lat, lon)
        cost_m = segments.off_m + _WRONG_WAY_M * segments.against(heading_deg)
        cost_m += _unlikely_m(graph, segments.edge, footing)
        connected_m = np.where(connected[segments.edge], cost_m, np.inf)
        best = [int(c.argmin()) for c in (cost_m, connected_m) if (c <= radius_m).any()]
        if len(best) == 2:
            break
    return [segments.site(segment) for segment in dict.fromkeys(best)]


def _unlikely_m(graph: Graph, edges: Array, footing: Footing) -> Array | float:
    if footing == "anywhere":
        return 0.0
    off_ground_m = np.inf if footing == "building" else _NO_STOPPING_M
    motorway_m = _NO_STOPPING_M * (graph.kind[edges] == _MOTORWAY)
    return np.where(graph.off_ground[edges], off_ground_m, motorway_m)


def looks_swapped(graph: Graph, lat: float, lon: float) -> bool:
    """Whether the position is far off the map, and would be on it the other way round."""
    far_off = graph.blocks_from_m(lat, lon).min() > _FAR_OFF_M
    return bool(far_off and abs(lon) <= 90 and snap(graph, lon, lat, None, origin=True))


class _Segments:
    """The straight pieces of some edges, as complex metres north and east of a position."""

    def __init__(self, graph: Graph, edges: Array, lat: float, lon: float) -> None:
        self._graph, self._edges = graph, edges
        first, last = graph.first_point[edges], graph.first_point[edges + 1] - 1
        self.edge = np.repeat(edges, last - first)
        self._ends = first, last
        at = spans(first, last)
        start = _around(graph.points[at], lat, lon)
        self._step = _around(graph.points[at + 1], lat, lon) - start
        self._length_m = np.maximum(np.abs(self._step), 1e-6)
        self._share = np.clip(-(start * self._step.conj()).real / self._length_m**2, 0, 1)
        self.off_m = np.abs(start + self._share * self._step)

    def against(self, heading_deg: float | None) -> Array | float:
        """From 0 where traffic may go the way of the heading, to 1 where it must go against it."""
        if heading_deg is None:
            return 0.0
        cosine = (self._step * np.exp(-1j * np.radians(heading_deg))).real / self._length_m
        closed = np.isinf(self._graph.lane_s.reshape(-1, 2)[self.edge])
        best = np.where(closed, -1, np.column_stack([cosine, -cosine])).max(axis=1)
        return np.asarray((1 - best) / 2)

    def site(self, segment: int) -> Site:
        spot, graph = self._spot(segment), self._graph
        end = round(spot.share)
        junction_m = abs(end - spot.share) * float(graph.length_m[spot.edge])
        if junction_m > _JUNCTION_M:
            return [spot]
        junction = graph.points[graph.first_point[spot.edge + end] - end]
        arms = [
            Spot(int(edge), share, spot.off_m + junction_m)
            for share, points in enumerate(self._ends)
            for edge in self._edges[(graph.points[points] == junction).all(axis=1)]
        ]
        return [spot, *arms]

    def _spot(self, segment: int) -> Spot:
        own = np.flatnonzero(self.edge == self.edge[segment])
        along_m = self._length_m[own[0] : segment].sum()
        along_m += self._share[segment] * self._length_m[segment]
        share = along_m / self._length_m[own].sum()
        return Spot(int(self.edge[segment]), float(share), float(self.off_m[segment]))


def _around(points: Array, lat: float, lon: float) -> Array:
    north, east = points[:, 0] / UNITS_PER_DEGREE - lat, points[:, 1] / UNITS_PER_DEGREE - lon
    return np.asarray((north + 1j * np.cos(np.radians(lat)) * east) * METRES_PER_DEGREE)
