"""Reads an incident, applies a pure decision, and stores all that follows in one transaction."""

import asyncio
import secrets
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any
from weakref import WeakValueDictionary

from redis import WatchError

from crashcall_notifier.rules.state import IncidentState
from crashcall_notifier.settings import Policy
from crashcall_notifier.store import crews, incident_writes, places, vehicle_history
from crashcall_notifier.store.incident_writes import Stored
from crashcall_schemas.events import ENDED, CrashEvent, Location
from crashcall_schemas.registry import ALL_VEHICLES, Vehicle
from crashcall_store import answers, incidents, keys, registry
from crashcall_store.clock import ServerClock
from crashcall_store.connection import Pipe, Store, transact
from crashcall_store.crashes import parse_crash
from crashcall_store.incidents import GIVEN_UP, RESERVATIONS, TIMERS
from crashcall_store.records.actions import Action
from crashcall_store.records.handling import Incident
from crashcall_store.records.incidents import Send
from crashcall_store.records.maps import Nearest
from crashcall_store.records.stored_incidents import parse_incident
from crashcall_store.watching import watch_and_read

Decision = Callable[[IncidentState], None]

_AT_ONCE = 8
_FRESH_RANKING_S = 10
_RIVAL_REACH_S = 90  # more than the longest request, with the clocks' skew


class RankingIsOld(Exception):
    """The decision looked for a crew. Nothing is stored: rank again, and then repeat it."""

    def __init__(self, location: Location) -> None:
        self.location = location


@dataclass(frozen=True)
class Ranking:
    location: Location
    nearest: Nearest | None  # None if the locator is away


@dataclass(frozen=True)
class WholeIncident:
    """Marks a decision about the incident, which needs contacts, crews and the vehicle's past."""

    action: Action | None = None
    ranking: Ranking | None = None


class IncidentStore:
    def __init__(self, store: Store, policy: Policy, clock: ServerClock) -> None:
        self._store = store
        self._policy = policy
        self._clock = clock
        self._crews = crews.Crews(store)
        # Only saves retries. Between notifiers it is WATCH that keeps decisions apart.
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        # Each holds a connection, and may wait for a second, so they must not drain the pool.
        # Incidents have their own turns, so that no page queues behind the record of other sends.
        self._incidents_turns = asyncio.Semaphore(_AT_ONCE)
        self._sends_turns = asyncio.Semaphore(_AT_ONCE)

    async def change(
        self, crash_id: str, decide: Decision, whole: WholeIncident | None = None
    ) -> IncidentState | None:
        """None if the crash has been erased."""
        turns = self._incidents_turns if whole else self._sends_turns
        async with self._locks.setdefault(crash_id, asyncio.Lock()), turns:
            return await transact(self._store, lambda p: self._try(p, crash_id, decide, whole))

    async def forget(self, crash_id: str) -> None:
        """Drops what is left of an erased crash. Its queued sends go when they fall due."""
        holders = await self._store.hgetall(RESERVATIONS)
        failed = [item async for item, _ in self._store.zscan_iter(GIVEN_UP, f"{crash_id}/*")]
        pipe = self._store.pipeline()
        for ambulance_id, holder in holders.items():
            if holder.decode() == crash_id:
                pipe.hdel(RESERVATIONS, ambulance_id)
        if failed:
            pipe.zrem(GIVEN_UP, *failed)
        await places.forget(self._store, crash_id)
        await pipe.zrem(incident_writes.WANTING, crash_id).zrem(TIMERS, crash_id).execute()

    async def adopt(self, send: Send, provider_id: str) -> bool:
        """Whether a message that the provider lists is this send's, since it is no other's."""
        if send.channel == "voice" and await self._has_rival(send):
            return False
        owner = await self._store.set(
            incident_writes.owner_key(provider_id),
            send.reference,
            nx=True,
            get=True,
            ex=incident_writes.OWNER_KEPT_S,
        )
        return owner in (None, send.reference.encode())

    async def _has_rival(self, call: Send) -> bool:
        """A listed call does not show what it said, so it may be another crash's."""
        since_s = (call.unsure_since_s or 0) - _RIVAL_REACH_S
        calls = await self._store.zrangebyscore(
            incident_writes.open_calls_key(call.address), since_s, "inf"
        )
        return any(other.decode() != call.reference for other in calls)

    async def _try(
        self, pipe: Pipe, crash_id: str, decide: Decision, whole: WholeIncident | None
    ) -> IncidentState | None:
        own = (keys.crash(crash_id), incidents.incident_key(crash_id))
        sends_key = incidents.sends_key(crash_id)
        reads = self._store.pipeline().mget(own).hvals(sends_key)
        (text, incident), sends = await watch_and_read(pipe, reads, *own, sends_key)
        if (crash := parse_crash(text)) is None or not (incident or whole):
            return None
        now, known = self._clock.read(), incidents.parse_sends(sends)
        handling = parse_incident(incident, known) if incident else _new_incident(crash)
        state = IncidentState(crash, handling, known, self._policy, now.steady_s, now.stepped_s)
        stored = Stored(crash, incident, set(sends), incident_writes.ambulances_of(state))
        just_ranked = handling.phase == "waiting" and _was_just_located(crash, now.now_s)
        if whole:
            await self._read_surroundings(pipe, state, stored, whole)
        decide(state)
        if state.sought_a_crew and crash.location and whole and not (whole.ranking or just_ranked):
            raise RankingIsOld(crash.location)
        await self._claim_ambulances(pipe, state, stored)
        pipe.multi()
        incident_writes.queue_state(pipe, state, stored, rearm=whole is not None)
        return state

    async def _read_surroundings(
        self, pipe: Pipe, state: IncidentState, stored: Stored, whole: WholeIncident
    ) -> None:
        """The first page waits for this, so all that is always needed takes one round trip."""
        vehicle_id, ranking = state.crash.vehicle_id, whole.ranking
        if ranking and ranking.nearest and ranking.location == state.crash.location:
            state.amend(responders=ranking.nearest.responders, route=ranking.nearest.route)
        crew_ids = crews.known_ids(state, whole.action.responder_id if whole.action else None)
        code_key = answers.code_key(state.incident.code)
        reads = self._store.pipeline().get(code_key)
        reads.hget(keys.VEHICLES, vehicle_id).hmget(keys.CONTACTS, [vehicle_id, ALL_VEHICLES])
        vehicle_history.queue_reads(reads, vehicle_id, state.now_s)
        crews.queue_reads(reads, crew_ids)
        places.queue_reads(reads, state.crash)
        watched = (code_key, vehicle_history.alike_key(vehicle_id))
        replies = iter(await watch_and_read(pipe, reads, *watched))
        if next(replies) not in _own(state) and stored.incident is None:
            raise WatchError  # another crash has the code that was drawn
        _fill_registered(state, replies)
        await vehicle_history.fill(self._store, pipe, state, replies)
        unranked = ranking is not None and ranking.nearest is None
        await self._crews.fill(state, crew_ids, replies, unranked)
        stored.listed = await places.fill(self._store, state, replies)

    async def _claim_ambulances(self, pipe: Pipe, state: IncidentState, stored: Stored) -> None:
        """Fails the transaction if another crash has taken, or takes, one that it chose."""
        if claimed := incident_writes.ambulances_of(state) - stored.ambulance_ids:
            reads = self._store.pipeline().hmget(RESERVATIONS, list(claimed))
            [holders] = await watch_and_read(pipe, reads, RESERVATIONS)
            if not _own(state).issuperset(holders):
                raise WatchError


def _own(state: IncidentState) -> set[bytes | None]:
    """What a code or an ambulance is held by, if this crash may have it."""
    return {None, state.crash.crash_id.encode()}


def _fill_registered(state: IncidentState, replies: Iterator[Any]) -> None:
    vehicle, contacts = islice(replies, 2)
    state.registered = vehicle is not None
    if state.crash.status not in ENDED:  # from then on it is the record of who was driving
        state.incident.vehicle = registry.parse_vehicle(state.crash.vehicle_id, vehicle)
    state.contacts = [c for stored in contacts for c in registry.parse_contacts(stored)]


def _was_just_located(crash: CrashEvent, now_s: float) -> bool:
    return crash.located_at is None or now_s - crash.located_at.timestamp() < _FRESH_RANKING_S


def _new_incident(crash: CrashEvent) -> Incident:
    lowest = 10 ** (answers.CODE_DIGITS - 1)
    code = str(lowest + secrets.randbelow(9 * lowest))
    return Incident(
        code=code, vehicle=Vehicle(vehicle_id=crash.vehicle_id), severity=crash.severity
    )
