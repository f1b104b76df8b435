"""Reads the crews that could go to a crash."""

import heapq
from collections.abc import Iterable

from crashcall_notifier.rules.state import Crew, IncidentState
from crashcall_schemas.distance import distance_m
from crashcall_schemas.registry import Responder
from crashcall_store import keys, positions, registry
from crashcall_store.connection import Store
from crashcall_store.incidents import RESERVATIONS
from crashcall_store.records.incidents import Recipient
from crashcall_store.records.positions import Position

# For crews beyond the locator's ranking, which have no route.
FURTHER_KM = 50
_FURTHER_COUNT = 10
_CROW_SPEED_M_S = 12


class Crews:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._revision: bytes | None = None
        self._all: list[Responder] = []

    async def of(self, state: IncidentState, named_id: str | None) -> list[Crew]:
        """The locator's ranking, then those paged before or named by an operator."""
        etas_s = {ranked.responder_id: ranked.eta_s for ranked in state.crash.responders}
        paged = [send.to.responder_id for send in state.sends]
        ids = [i for i in dict.fromkeys([*etas_s, *paged, named_id]) if i]
        crews = await self._read(state, ids, etas_s)
        for crew in crews:
            crew.ranked = crew.responder_id in etas_s or crew.responder_id in paged
        usable = {c.responder_id for c in crews if not (c.busy or c.taken)} & etas_s.keys()
        if len(usable) < len(etas_s) and usable <= set(paged):
            crews += await self._further(state, ids)
        return crews

    async def _further(self, state: IncidentState, known_ids: list[str]) -> list[Crew]:
        """In a pile-up the whole ranking may be taken while other crews stand free."""
        if (position := state.position) is None:
            return []
        here = (position.lat, position.lon)
        passed = {*known_ids, *(i.decode() for i in await self._store.hkeys(RESERVATIONS))}
        moving = await positions.free_near(self._store, *here, FURTHER_KM)
        based = heapq.nsmallest(
            _FURTHER_COUNT,
            (r for r in await self._registered() if r.responder_id not in passed),
            key=lambda responder: distance_m(here, (responder.lat, responder.lon)),
        )
        ids = [i for i in moving if i not in passed][:_FURTHER_COUNT]
        crews = await self._read(state, list({*ids, *(r.responder_id for r in based)}), {})
        near = [c for c in crews if (c.eta_s or 0) * _CROW_SPEED_M_S <= FURTHER_KM * 1000]
        return sorted(near, key=lambda crew: (crew.eta_s, crew.responder_id))

    async def _registered(self) -> list[Responder]:
        revision = await self._store.get(keys.REGISTRY_REVISION)
        if revision != self._revision:
            self._all = list(_pageable(await registry.get_responders(self._store)))
            self._revision = revision
        return self._all

    async def _read(
        self, state: IncidentState, ids: list[str], etas_s: dict[str, float]
    ) -> list[Crew]:
        if not ids:
            return []
        pipe = self._store.pipeline(transaction=False)
        for table in (keys.RESPONDERS, positions.POSITIONS, RESERVATIONS):
            pipe.hmget(table, ids)
        rows, reports, holders = await pipe.execute()
        reported = {
            p.responder_id: p for p in map(Position.model_validate_json, filter(None, reports))
        }
        own = (None, state.crash.crash_id.encode())
        taken = {i for i, holder in zip(ids, holders, strict=True) if holder not in own}
        return [
            _crew(state, r, reported.get(r.responder_id), etas_s, r.responder_id in taken)
            for r in _pageable(map(Responder.model_validate_json, filter(None, rows)))
        ]


def _pageable(responders: Iterable[Responder]) -> Iterable[Responder]:
    return (r for r in responders if r.phone and r.kind != "hospital")


def _crew(
    state: IncidentState,
    responder: Responder,
    report: Position | None,
    etas_s: dict[str, float],
    taken: bool,
) -> Crew:
    eta_s = etas_s.get(responder.responder_id)
    if eta_s is None and (crash := state.position):
        start = report if report and report.live(state.now_s) else responder
        eta_s = round(distance_m((start.lat, start.lon), (crash.lat, crash.lon)) / _CROW_SPEED_M_S)
    return Crew(
        responder_id=responder.responder_id,
        to=Recipient(role="crew", **dict(responder)),
        eta_s=eta_s,
        exclusive=responder.kind == "ambulance",
        busy=bool(report and report.busy(state.now_s)),
        taken=taken,
    )
