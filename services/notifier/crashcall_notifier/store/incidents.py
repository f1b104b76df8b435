"""Reads an incident, applies a pure decision, and stores all that follows in one transaction."""

import asyncio
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakValueDictionary

from redis import WatchError

from crashcall_notifier.rules.state import Incident, IncidentState
from crashcall_notifier.settings import Policy
from crashcall_notifier.store import incident_writes, vehicle_history
from crashcall_notifier.store.crews import Crews
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.registry import ALL_VEHICLES, Vehicle
from crashcall_store import answers, incidents, keys, registry
from crashcall_store.connection import Pipe, Store, transact
from crashcall_store.crashes import parse_crash
from crashcall_store.incidents import GIVEN_UP, RESERVATIONS, TIMERS
from crashcall_store.records.actions import Action
from crashcall_store.records.incidents import Send

Clock = Callable[[], float]
Decision = Callable[[IncidentState], None]

_AT_ONCE = 8
_RIVAL_REACH_S = 90  # more than the longest request, with the clocks' skew


@dataclass(frozen=True)
class WholeIncident:
    """Marks a decision about the incident, which needs contacts, crews and the vehicle's past."""

    action: Action | None = None


class IncidentStore:
    def __init__(self, store: Store, policy: Policy, clock: Clock) -> None:
        self._store = store
        self._policy = policy
        self._clock = clock
        self._crews = Crews(store)
        # Only saves retries. Between notifiers it is WATCH that keeps decisions apart.
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        # Each holds one connection while it waits for a second, so they must not drain the pool.
        self._turns = asyncio.Semaphore(_AT_ONCE)

    async def change(
        self, crash_id: str, decide: Decision, whole: WholeIncident | None = None
    ) -> IncidentState | None:
        """None if the crash has been erased."""
        async with self._locks.setdefault(crash_id, asyncio.Lock()), self._turns:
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
        await pipe.zrem(TIMERS, crash_id).execute()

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
        own = (keys.crash(crash_id), incident_writes.incident_key(crash_id))
        await pipe.watch(*own, incidents.sends_key(crash_id))
        reads = self._store.pipeline(transaction=False).mget(own)
        (text, incident), sends = await reads.hvals(incidents.sends_key(crash_id)).execute()
        if (crash := parse_crash(text)) is None or not (incident or whole):
            return None
        state = IncidentState(
            crash,
            Incident.model_validate_json(incident) if incident else _new_incident(crash),
            incidents.parse_sends(sends),
            self._policy,
            self._clock(),
        )
        stored = incident_writes.Stored(incident, set(sends), incident_writes.ambulance_of(state))
        if whole:
            await self._read_surroundings(pipe, state, whole.action)
        decide(state)
        await self._watch_claims(pipe, state, stored)
        pipe.multi()
        incident_writes.queue_state(pipe, state, stored, rearm=whole is not None)
        return state

    async def _read_surroundings(
        self, pipe: Pipe, state: IncidentState, action: Action | None
    ) -> None:
        vehicle_id = state.crash.vehicle_id
        await pipe.watch(vehicle_history.alike_key(vehicle_id))
        reads = self._store.pipeline(transaction=False)
        reads.hget(keys.VEHICLES, vehicle_id).hmget(keys.CONTACTS, [vehicle_id, ALL_VEHICLES])
        vehicle_history.queue_reads(reads, vehicle_id, state.now_s)
        vehicle, contacts, signals, alerted = await reads.execute()
        state.registered = vehicle is not None
        state.incident.vehicle = registry.parse_vehicle(vehicle_id, vehicle)
        state.contacts = [c for stored in contacts for c in registry.parse_contacts(stored)]
        vehicle_history.fill(state, signals, alerted)
        state.crews = await self._crews.of(state, action.responder_id if action else None)

    async def _watch_claims(
        self, pipe: Pipe, state: IncidentState, stored: incident_writes.Stored
    ) -> None:
        """Fails the transaction if another crash has taken, or takes, its ambulance or its code."""
        ambulance_id, code_key = (
            incident_writes.ambulance_of(state),
            answers.code_key(state.incident.code),
        )
        if stored.incident and ambulance_id in (None, stored.ambulance_id):
            return
        await pipe.watch(RESERVATIONS, code_key)
        reads = self._store.pipeline(transaction=False)
        holders = await reads.hget(RESERVATIONS, ambulance_id or "").get(code_key).execute()
        own = (None, state.crash.crash_id.encode())
        if holders[0] not in own or (stored.incident is None and holders[1] not in own):
            raise WatchError


def _new_incident(crash: CrashEvent) -> Incident:
    lowest = 10 ** (answers.CODE_DIGITS - 1)
    code = str(lowest + secrets.randbelow(9 * lowest))
    return Incident(
        code=code, vehicle=Vehicle(vehicle_id=crash.vehicle_id), severity=crash.severity
    )
