"""Which lane leads to which, and how long the junction between them takes."""

import numpy as np

from crashcall_locator.geo import Array, bearing_deg
from crashcall_locator.roads.edges import Edges
from crashcall_locator.roads.graph import SHORT_CUT_S, UNITS_PER_DEGREE, spans
from crashcall_locator.roads.profile import BLOCKED, FERRY
from crashcall_locator.roads.survey import Restriction, Survey

# Braking from 50 to 15 km/h and regaining it, at 1.5 m/s², loses about this much.
_RIGHT_ANGLE_S = 4.5
_GIVE_WAY_S = 2.0  # to look before joining or crossing a greater road
_TURN_ROUND_S = 20.0
_BOARDING_S = 600.0
_LANES_AT_ONCE = 100_000  # bounds the memory of an import


class Junctions:
    def __init__(self, edges: Edges, survey: Survey) -> None:
        self._edges = edges
        self._restrictions = survey.restrictions
        # Lane 2e starts at edge e's first node and lane 2e + 1 at its last.
        self._ids, start = np.unique(edges.node_ids.ravel(), return_inverse=True)
        self._end = start.reshape(-1, 2)[:, ::-1].ravel().astype(np.int32)
        self._arms = np.bincount(start)
        self._greatest = np.full(len(self._ids), FERRY, np.uint8)
        np.minimum.at(self._greatest, start, np.repeat(edges.kind, 2))
        self._delay_s = np.array([survey.delays_s.get(i, 0) for i in self._ids.tolist()], "f4")
        self._restricted = np.isin(self._ids, list(survey.restrictions))
        self._bearing_deg = _start_bearings_deg(edges)
        self._open = np.isfinite(edges.lane_s)
        exits = np.flatnonzero(self._open)
        self._exits = exits[np.argsort(start[exits], kind="stable")].astype(np.int32)
        self._first_exit = np.searchsorted(start[self._exits], np.arange(len(self._ids) + 1))

    def turns(self) -> tuple[Array, Array, Array]:
        """A graph's `first_turn`, `turn_to` and `turn_ds`."""
        lanes = np.flatnonzero(self._open)
        counts = np.zeros(len(self._open) + 1, np.int32)
        targets, delays_ds = [], []
        for part in np.array_split(lanes, len(lanes) // _LANES_AT_ONCE + 1):
            come, go = self._allowed(part)
            np.add.at(counts, come + 1, np.int32(1))
            targets.append(go.astype(np.int32))
            delays_ds.append(np.rint(self._delays_s(come, go) * 10).astype(np.uint16))
        return counts.cumsum(dtype=np.int32), np.concatenate(targets), np.concatenate(delays_ds)

    def _allowed(self, lanes: Array) -> tuple[Array, Array]:
        first, stop = self._first_exit[self._end[lanes]], self._first_exit[self._end[lanes] + 1]
        come, go = np.repeat(lanes, stop - first), self._exits[spans(first, stop)]
        back = go == come ^ 1
        onward = ~back & (self._delay_s[self._end[come]] != BLOCKED)
        for turn in np.flatnonzero(onward & self._restricted[self._end[come]]):
            onward[turn] = self._permitted(come[turn], go[turn])
        keep = onward | (back & ~np.isin(come, come[onward]))  # turn round only at a dead end
        return come[keep], go[keep]

    def _permitted(self, come: int, go: int) -> bool:
        node, way_id = self._end[come], self._edges.way_id
        exits = way_id[self._exits[self._first_exit[node] : self._first_exit[node + 1]] // 2]
        return not any(
            _forbids(rule, way_id[go // 2])
            for rule in self._restrictions[self._ids[node]]
            if rule.from_way == way_id[come // 2] and rule.to_way in exits
        )

    def _delays_s(self, come: Array, go: Array) -> Array:
        node, kind, local = self._end[come], self._edges.kind, self._edges.local
        # A lane arrives facing away from where its opposite sets out.
        angle_deg = np.abs((self._bearing_deg[go] - self._bearing_deg[come ^ 1]) % 360 - 180)
        turn_s = _RIGHT_ANGLE_S * (1 - np.cos(np.radians(angle_deg)))
        give_way_s = _GIVE_WAY_S * (kind[come // 2] > self._greatest[node])
        passing_s = self._delay_s[node] + (self._arms[node] > 2) * (turn_s + give_way_s)
        passing_s += _BOARDING_S * ((kind[go // 2] == FERRY) & (kind[come // 2] != FERRY))
        passing_s += SHORT_CUT_S * (local[go // 2] & ~local[come // 2])
        return np.where(go == come ^ 1, _TURN_ROUND_S, passing_s)


def _forbids(rule: Restriction, onto_way: int) -> bool:
    if rule.only:
        return onto_way != rule.to_way
    # A ban from a way onto itself is about turning round, not about driving on along it.
    return onto_way == rule.to_way != rule.from_way


def _start_bearings_deg(edges: Edges) -> Array:
    first, last = edges.first_point[:-1], edges.first_point[1:] - 1
    bearings = np.empty(2 * len(first), np.float32)
    for lane, (here, ahead) in enumerate([(first, first + 1), (last, last - 1)]):
        start, toward = (edges.points[at].T / UNITS_PER_DEGREE for at in (here, ahead))
        bearings[lane::2] = bearing_deg(start[0], start[1], toward[0], toward[1])
    return bearings
