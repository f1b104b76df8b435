"""Dijkstra on travel time, between one spot and all others."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from crashcall_locator.geo import Array, distance_m
from crashcall_locator.roads.graph import SHORT_CUT_S, Graph
from crashcall_locator.roads.snapping import Spot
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
    far end. It starts from copies of the hub's two lanes, so that it can come round the block to
    the real ones: on a one-way street, a spot just past the hub is a long drive from it.
    """

    def __init__(self, graph: Graph, window: Window, hub: Spot, inbound: bool) -> None:
        self._graph, self._window, self._hub, self._inbound = graph, window, hub, inbound
        own = self._open_lanes(hub)
        self._lanes = np.concatenate([window.lanes, [-1], own])
        self._copies = np.arange(len(window.lanes) + 1, len(self._lanes))
        self._cost_s, self._previous, _ = dijkstra(
            self._steps_s(own), indices=self._copies, min_only=True, return_predecessors=True
        )

    def drive(self, spot: Spot) -> Drive | None:
        cost_s, index = min(self._endings(spot))
        if np.isinf(cost_s):
            return None
        path = [index]
        while (index := self._previous[index]) >= 0:
            path.append(index)
        lanes = self._lanes[path if self._inbound else path[::-1]]
        start, end = (spot, self._hub) if self._inbound else (self._hub, spot)
        local, off_m = self._graph.local[lanes // 2], start.off_m + end.off_m
        road_s = cost_s - SHORT_CUT_S * int((local[1:] & ~local[:-1]).sum())
        road_m = self._graph.length_m[lanes // 2].sum(dtype=float)
        road_m -= sum(_undriven_m(self._graph, lanes, start, end))
        return Drive(start, end, lanes, road_s + off_m / _OFF_ROAD_M_PER_S, max(0, road_m) + off_m)

    def _steps_s(self, own: Array) -> "csr_array[np.float64]":
        delays = self._window.delays_s()
        if self._inbound:
            delays = delays.T.tocsr()
        lane_s = np.append(self._graph.lane_s[self._window.lanes], np.inf)
        steps_s, to, first = [delays.data + lane_s[delays.indices]], [delays.indices], delays.indptr
        for lane, index in zip(own, self._window.index_of(own), strict=True):
            row = slice(first[index], first[index + 1])
            steps_s.append(steps_s[0][row] + self._beyond_s(self._hub, lane))
            to.append(delays.indices[row])
        first = np.append(first[:-1], np.cumsum([len(part) for part in to])).astype(np.int32)
        size = len(self._lanes)
        return csr_array((np.concatenate(steps_s), np.concatenate(to), first), shape=(size, size))

    def _endings(self, spot: Spot) -> Iterator[tuple[float, int]]:
        """The cost of each way to the spot, and where in the search it ends."""
        lanes = self._open_lanes(spot)
        for lane, index in zip(lanes, self._window.index_of(lanes), strict=True):
            yield float(self._cost_s[index] - self._beyond_s(spot, lane)), index
        if spot.edge == self._hub.edge:
            for lane, index in zip(lanes, self._copies, strict=True):
                direct_s = self._beyond_s(self._hub, lane) - self._beyond_s(spot, lane)
                if direct_s >= 0:
                    yield direct_s, int(index)

    def _open_lanes(self, spot: Spot) -> Array:
        lanes = np.array([2 * spot.edge, 2 * spot.edge + 1])
        return lanes.compress(np.isfinite(self._graph.lane_s[lanes]))

    def _beyond_s(self, spot: Spot, lane: int) -> float:
        """From the spot to the lane's far end, as the search spreads."""
        behind = _behind(spot, lane)
        return float(self._graph.lane_s[lane]) * (behind if self._inbound else 1 - behind)


def _behind(spot: Spot, lane: int) -> float:
    """The share of the lane that its traffic has driven on reaching the spot."""
    return 1 - spot.share if lane % 2 else spot.share


def _undriven_m(graph: Graph, lanes: Array, start: Spot, end: Spot) -> tuple[float, float]:
    """Of a drive's first lane, and of its last."""
    return (
        float(graph.length_m[start.edge]) * _behind(start, lanes[0]),
        float(graph.length_m[end.edge]) * (1 - _behind(end, lanes[-1])),
    )
