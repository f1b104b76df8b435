"""The part of a large map that one search looks at, so that its time does not grow with the map."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from crashcall_locator.geo import Array, distance_m
from crashcall_locator.roads.graph import LANES_PER_BLOCK, Graph, spans

_REACH = np.array([16, 4, 1], np.float32)  # by tier: main roads are worth a longer detour
_MIDWAY = 0.2  # side streets matter near the ends of a drive, and less in its middle

Position = tuple[float, float]


def choose_blocks(graph: Graph, hub: Position, others: Sequence[Position], count: int) -> Array:
    """The blocks most likely to carry a drive between the hub and the others, nearest first."""
    if len(graph.tier) <= count:
        return np.arange(len(graph.tier))
    from_hub_m = graph.blocks_from_m(*hub)
    cost_m = from_hub_m
    for rank, other in enumerate(others, 1):
        from_other_m, direct_m = graph.blocks_from_m(*other), float(distance_m(*hub, *other))
        detour_m = np.maximum(from_hub_m + from_other_m - direct_m, 0)
        midway_m = np.minimum(from_hub_m, from_other_m)
        # A later one is seldom the fastest, so its corridor is narrower.
        cost_m = np.minimum(cost_m, (detour_m + _MIDWAY * midway_m) * rank**0.5)
    return np.sort(np.argpartition(cost_m / _REACH[graph.tier], count)[:count])


class Window:
    """The lanes of some blocks, numbered from zero, and the turns between them."""

    def __init__(self, graph: Graph, blocks: Array) -> None:
        self._graph = graph
        starts = blocks * LANES_PER_BLOCK
        self._stops = np.minimum(starts + LANES_PER_BLOCK, len(graph.lane_s))
        self._starts = starts
        self.lanes = spans(starts, self._stops)
        # Every lane outside gets one number past the end, where a search finds no way on.
        self._shift = np.full(len(graph.tier), len(self.lanes), np.int32)
        self._shift[blocks] = np.arange(len(blocks)) * LANES_PER_BLOCK - starts

    def index_of(self, lanes: Array | int) -> Array:
        return np.asarray(
            np.minimum(lanes + self._shift[lanes // LANES_PER_BLOCK], len(self.lanes))
        )

    def delays_s(self) -> "csr_array[np.float64]":
        """From the lane of each row to the lane of each column."""
        graph, size = self._graph, len(self.lanes) + 1
        turns = spans(graph.first_turn[self._starts], graph.first_turn[self._stops])
        counts = graph.first_turn[self.lanes + 1] - graph.first_turn[self.lanes]
        first = np.concatenate([[0], counts, [0]]).cumsum(dtype=np.int32)
        delays = graph.turn_ds[turns] / 10, self.index_of(graph.turn_to[turns]), first
        return csr_array(delays, shape=(size, size))
