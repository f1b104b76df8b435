"""Reads the crews that could go to a crash."""

import heapq
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from crashcall_notifier.rules.following import CROW_SPEED_M_S
from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.distance import distance_m
from crashcall_schemas.registry import Responder
from crashcall_store import keys, positions, registry
from crashcall_store.connection import Pipe, Store
from crashcall_store.incidents import RESERVATIONS
from crashcall_store.records.handling import Crew, can_be_paged
from crashcall_store.records.incidents import Recipient
from crashcall_store.records.positions import Position

# For crews beyond the locator's ranking, which have no route.
FURTHER_KM = 50
_FURTHER_COUNT = 10


class Crews:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._revision: bytes | None = None
        self._all: list[Responder] = []

    async def fill(
        self, state: IncidentState, ids: list[str], replies: Iterator[Any], unranked: bool
    ) -> None:
        """Those that `queue_reads` asked for, and if need be others near by.

        `unranked` says that the ranking is old, and that the locator could give no new one.
        """
        ranked, paged = _ranked_and_paged(state)
        state.crews = _parse(state, ids, replies)
        for crew in state.crews:
            crew.ranked = crew.responder_id in ranked or crew.responder_id in paged
        usable = {c.responder_id for c in state.crews if not (c.busy or c.taken)} & {*ranked}
        used_up = usable <= {*paged}
        if unranked or (used_up and (state.located or state.incident.paging.rounds)):
            awaits_ranking = not state.located or bool(state.given_place and not ranked)
            with_based = used_up and (len(usable) < len(ranked) or awaits_ranking)
            state.crews += await self._further(state, ids, with_based)
        if unranked:
            state.crews.sort(key=lambda crew: crew.eta_s or 0)

    async def _further(
        self, state: IncidentState, read_ids: list[str], with_based: bool
    ) -> list[Crew]:
        """In a pile-up the whole ranking may be taken while other crews stand free."""
        if (here := state.place) is None:
            return []
        passed = {*read_ids, *(i.decode() for i in await self._store.hkeys(RESERVATIONS))}
        moving = await positions.free_near(self._store, *here, len(passed) + _FURTHER_COUNT)
        based = heapq.nsmallest(
            _FURTHER_COUNT * with_based,
            (r for r in await self._registered() if r.responder_id not in passed),
            key=lambda responder: distance_m(here, (responder.lat, responder.lon)),
        )
        ids = [i for i in moving if i not in passed][:_FURTHER_COUNT]
        ids = list({*ids, *(r.responder_id for r in based)})
        pipe = self._store.pipeline(transaction=False)
        queue_reads(pipe, ids)
        crews = _parse(state, ids, iter(await pipe.execute()))
        near = [c for c in crews if (c.eta_s or 0) * CROW_SPEED_M_S <= FURTHER_KM * 1000]
        return sorted(near, key=lambda crew: (crew.eta_s, crew.responder_id))

    async def _registered(self) -> list[Responder]:
        revision = await self._store.get(keys.REGISTRY_REVISION)
        if revision != self._revision:
            self._all = list(filter(can_be_paged, await registry.get_responders(self._store)))
            self._revision = revision
        return self._all


def known_ids(state: IncidentState, named_id: str | None) -> list[str]:
    """The locator's ranking, those paged before, and the one that an action names."""
    ranked, paged = _ranked_and_paged(state)
    return [i for i in dict.fromkeys([*ranked, *paged, named_id]) if i]


def queue_reads(pipe: Pipe, ids: list[str]) -> None:
    for table in (keys.RESPONDERS, positions.POSITIONS, RESERVATIONS) if ids else ():
        pipe.hmget(table, ids)


def _ranked_and_paged(state: IncidentState) -> tuple[list[str], list[str | None]]:
    ranked = [responder.responder_id for responder in state.crash.responders]
    return ranked, [send.to.responder_id for send in state.sends]


def _parse(state: IncidentState, ids: list[str], replies: Iterator[Any]) -> list[Crew]:
    if not ids:
        return []
    rows, reports, holders = islice(replies, 3)
    state.positions |= positions.parse_positions(reports)
    own = (None, state.crash.crash_id.encode())
    taken = {i for i, holder in zip(ids, holders, strict=True) if holder not in own}
    return [_crew(state, row, row.responder_id in taken) for row in _pageable(rows)]


def _pageable(rows: list[bytes | None]) -> Iterable[Responder]:
    return filter(can_be_paged, map(Responder.model_validate_json, filter(None, rows)))


def _crew(state: IncidentState, responder: Responder, taken: bool) -> Crew:
    report = state.positions.get(responder.responder_id)
    eta_s, detour_m = _journey(state, responder, report)
    return Crew(
        responder_id=responder.responder_id,
        to=Recipient.of(responder),
        eta_s=eta_s,
        detour_m=detour_m,
        exclusive=responder.kind == "ambulance",
        busy=bool(report and report.busy(state.unix_s)),
        busy_since_s=report.busy_since.timestamp() if report and report.busy_since else None,
        taken=taken,
    )


def _journey(
    state: IncidentState, responder: Responder, report: Position | None
) -> tuple[float | None, float]:
    """How long it takes, and by how much it is longer than the straight line."""
    place = state.place
    for ranked in state.crash.responders:
        if ranked.responder_id == responder.responder_id:
            straight_m = distance_m((ranked.lat, ranked.lon), place) if place else 0
            return ranked.eta_s, max(0, ranked.distance_m - straight_m)
    if place is None:
        return None, 0
    start = report if report and report.live(state.unix_s) else responder
    straight_m = distance_m((start.lat, start.lon), place)
    return round(straight_m / CROW_SPEED_M_S), straight_m  # its road is unknown
