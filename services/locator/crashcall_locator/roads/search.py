"""Dijkstra on travel time, between one site and all others."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from crashcall_locator.geo import Array, distance_m
from crashcall_locator.roads.graph import SHORT_CUT_S, Graph
from crashcall_locator.roads.snapping import Site, Spot
from crashcall_locator.roads.window import Window

_OFF_ROAD_M_PER_S = 15 / 3.6  # across a yard or a field


@dataclass(frozen=True)
class Drive:
    start: Spot
    end: Spot
    lanes: Array
    time_s: float
    distance_m: float

    def shape(self, graph: Graph) -> Array:
        """Its latitudes and longitudes."""
        shapes = [graph.shape(lane // 2)[:: -1 if lane % 2 else 1] for lane in self.lanes]
        points = np.concatenate([shapes[0][:1], *(shape[1:] for shape in shapes)])
        lat, lon = points.T
        along_m = np.append(0, np.cumsum(distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])))
        before_m, after_m = _undriven_m(graph, self.lanes, self.start, self.end)
        last_m = along_m[-1] - after_m
        at_m = [before_m, *along_m[(along_m > before_m) & (along_m < last_m)], last_m]
        return np.column_stack([np.interp(at_m, along_m, lat), np.interp(at_m, along_m, lon)])


class Search:
    """The fastest drives to the hub if `inbound`, and else from it.

    It spreads from the hub either way. A lane's cost is that of all between the hub and the lane's
    far end. It starts from copies of the hub's lanes, so that it can come round the block to
    the real ones: on a one-way street, a spot just past the hub is a long drive from it.
    """

    def __init__(self, graph: Graph, window: Window, hub: Site, inbound: bool) -> None:
        self._graph, self._window, self.inbound = graph, window, inbound
        self._hub = [(spot, lane) for spot in hub for lane in self._open_lanes(spot)]
        self._lanes = np.concatenate([window.lanes, [-1], [lane for _, lane in self._hub]])
        self._copies = range(len(window.lanes) + 1, len(self._lanes))
        self._cost_s, self._previous, _ = dijkstra(
            self._steps_s(), indices=self._copies, min_only=True, return_predecessors=True
        )

    def drive(self, site: Site) -> Drive | None:
        cost_s, index, spot = min(ending for spot in site for ending in self._endings(spot))
        if np.isinf(cost_s):
            return None
        path = [index]
        while (index := self._previous[index]) >= 0:
            path.append(index)
        hub, _ = self._hub[path[-1] - self._copies.start]
        lanes = self._lanes[path if self.inbound else path[::-1]]
        start, end = (spot, hub) if self.inbound else (hub, spot)
        local = self._graph.local[lanes // 2]
        time_s = cost_s - SHORT_CUT_S * int((local[1:] & ~local[:-1]).sum())
        road_m = float(self._graph.length_m[lanes // 2].sum(dtype=float))
        road_m -= sum(_undriven_m(self._graph, lanes, start, end))
        return Drive(start, end, lanes, time_s, max(0, road_m) + start.off_m + end.off_m)

    def _steps_s(self) -> "csr_array[np.float64]":
        delays = self._window.delays_s()
        if self.inbound:
            delays = delays.T.tocsr()
        lane_s = np.append(self._graph.lane_s[self._window.lanes], np.inf)
        steps_s, to, first = [delays.data + lane_s[delays.indices]], [delays.indices], delays.indptr
        for spot, lane in self._hub:
            index = self._window.index_of(lane)
            row = slice(first[index], first[index + 1])
            steps_s.append(steps_s[0][row] + self._beyond_s(spot, lane) + _off_road_s(spot))
            to.append(delays.indices[row])
        first = np.append(first[:-1], np.cumsum([len(part) for part in to])).astype(np.int32)
        size = len(self._lanes)
        return csr_array((np.concatenate(steps_s), np.concatenate(to), first), shape=(size, size))

    def _endings(self, spot: Spot) -> Iterator[tuple[float, int, Spot]]:
        """The cost of each way to the spot, and where in the search it ends."""
        for lane in self._open_lanes(spot):
            index, beyond_s = int(self._window.index_of(lane)), self._beyond_s(spot, lane)
            yield float(self._cost_s[index]) - beyond_s + _off_road_s(spot), index, spot
            for copy, (hub, hub_lane) in zip(self._copies, self._hub, strict=True):
                if lane == hub_lane and (direct_s := self._beyond_s(hub, lane) - beyond_s) >= 0:
                    yield direct_s + _off_road_s(hub) + _off_road_s(spot), copy, spot

    def _open_lanes(self, spot: Spot) -> list[int]:
        lanes = (2 * spot.edge, 2 * spot.edge + 1)
        return [lane for lane in lanes if self._graph.lane_s[lane] < np.inf]

    def _beyond_s(self, spot: Spot, lane: int) -> float:
        """From the spot to the lane's far end, as the search spreads."""
        behind = _behind(spot, lane)
        return float(self._graph.lane_s[lane]) * (behind if self.inbound else 1 - behind)


def _off_road_s(spot: Spot) -> float:
    return spot.off_m / _OFF_ROAD_M_PER_S


def _behind(spot: Spot, lane: int) -> float:
    """The share of the lane that its traffic has driven on reaching the spot."""
    return 1 - spot.share if lane % 2 else spot.share


def _undriven_m(graph: Graph, lanes: Array, start: Spot, end: Spot) -> tuple[float, float]:
    """Of a drive's first lane, and of its last."""
    return (
        float(graph.length_m[start.edge]) * _behind(start, lanes[0]),
        float(graph.length_m[end.edge]) * (1 - _behind(end, lanes[-1])),
    )
