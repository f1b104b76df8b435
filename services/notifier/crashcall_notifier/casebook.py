"""Reads a case, applies a pure decision, and stores all that follows in one transaction."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakValueDictionary

from redis import WatchError

from crashcall_notifier import history
from crashcall_notifier.case import Case, Incident
from crashcall_notifier.crews import Crews
from crashcall_notifier.policy import Policy
from crashcall_runtime import answers, incidents, keys, registry
from crashcall_runtime.actions import Action
from crashcall_runtime.crashes import parse_crash, queue_change
from crashcall_runtime.incidents import GIVEN_UP, RESERVATIONS, TIMERS, Send, due_key
from crashcall_runtime.outbox import queue_command
from crashcall_runtime.store import Pipe, Store
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.registry import ALL_VEHICLES, Vehicle

Clock = Callable[[], float]
Decision = Callable[[Case], None]

_AT_ONCE = 8
_TIMELINE_KEPT = 1000
_GIVEN_UP_KEPT = 5000
_OWNER_KEPT_S = 2 * 3600


@dataclass(frozen=True)
class Steering:
    """Marks a decision about the incident, which needs contacts, crews and the vehicle's past."""

    action: Action | None = None


@dataclass(frozen=True)
class _Stored:
    incident: bytes | None
    sends: set[bytes]
    ambulance_id: str | None


class Casebook:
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
        self, crash_id: str, decide: Decision, steering: Steering | None = None
    ) -> Case | None:
        """None if the crash has been erased."""
        async with self._locks.setdefault(crash_id, asyncio.Lock()), self._turns:
            while True:
                with contextlib.suppress(WatchError):
                    async with self._store.pipeline() as pipe:
                        return await self._try(pipe, crash_id, decide, steering)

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
        owner = await self._store.set(
            _owner_key(provider_id), send.reference, nx=True, get=True, ex=_OWNER_KEPT_S
        )
        return owner in (None, send.reference.encode())

    async def _try(
        self, pipe: Pipe, crash_id: str, decide: Decision, steering: Steering | None
    ) -> Case | None:
        own = (keys.crash(crash_id), _incident_key(crash_id))
        await pipe.watch(*own, incidents.sends_key(crash_id))
        reads = self._store.pipeline(transaction=False).mget(own)
        (text, incident), sends = await reads.hvals(incidents.sends_key(crash_id)).execute()
        if (crash := parse_crash(text)) is None or not (incident or steering):
            return None
        case = Case(
            crash,
            Incident.model_validate_json(incident) if incident else _new_incident(crash),
            incidents.parse_sends(sends),
            self._policy,
            self._clock(),
        )
        stored = _Stored(incident, set(sends), _ambulance_of(case))
        if steering:
            await self._read_surroundings(pipe, case, steering.action)
        decide(case)
        await _watch_claims(pipe, case, stored)
        pipe.multi()
        _queue_case(pipe, case, stored, rearm=steering is not None)
        await pipe.execute()
        return case

    async def _read_surroundings(self, pipe: Pipe, case: Case, action: Action | None) -> None:
        vehicle_id = case.crash.vehicle_id
        await pipe.watch(history.alike_key(vehicle_id))
        reads = self._store.pipeline(transaction=False)
        reads.hget(keys.VEHICLES, vehicle_id).hmget(keys.CONTACTS, [vehicle_id, ALL_VEHICLES])
        history.queue_reads(reads, vehicle_id, case.now_s)
        vehicle, contacts, signals, alerted = await reads.execute()
        case.registered = vehicle is not None
        case.incident.vehicle = registry.parse_vehicle(vehicle_id, vehicle)
        case.contacts = [c for stored in contacts for c in registry.parse_contacts(stored)]
        history.fill(case, signals, alerted)
        case.crews = await self._crews.of(case, action.responder_id if action else None)


def _incident_key(crash_id: str) -> str:
    return keys.crash_part(crash_id, "incident")


def _owner_key(provider_id: str) -> str:
    return f"{incidents.PREFIX}sent:{provider_id}"


def _new_incident(crash: CrashEvent) -> Incident:
    lowest = 10 ** (answers.CODE_DIGITS - 1)
    code = str(lowest + secrets.randbelow(9 * lowest))
    return Incident(
        code=code, vehicle=Vehicle(vehicle_id=crash.vehicle_id), severity=crash.severity
    )


def _ambulance_of(case: Case) -> str | None:
    crew = case.incident.crew
    return crew.responder_id if crew and crew.exclusive else None


async def _watch_claims(pipe: Pipe, case: Case, stored: _Stored) -> None:
    """Makes the transaction fail if another crash has taken, or takes, its ambulance or code."""
    if (ambulance_id := _ambulance_of(case)) not in (None, stored.ambulance_id):
        await pipe.watch(RESERVATIONS)
        if await pipe.hget(RESERVATIONS, ambulance_id) not in (None, case.crash.crash_id.encode()):
            raise WatchError
    if stored.incident is None:
        await pipe.watch(code_key := answers.code_key(case.incident.code))
        if await pipe.exists(code_key):
            raise WatchError


def _queue_case(pipe: Pipe, case: Case, stored: _Stored, rearm: bool) -> None:
    crash_id, incident = case.crash.crash_id, case.incident
    text = incident.model_dump_json().encode()
    if text != stored.incident:
        pipe.set(_incident_key(crash_id), text)
        pipe.set(answers.code_key(incident.code), crash_id, ex=answers.CODE_KEPT_S)
    if text != stored.incident or rearm:
        if incident.timers:
            pipe.zadd(TIMERS, {crash_id: min(incident.timers.values())})
        else:
            pipe.zrem(TIMERS, crash_id)
    if (ambulance_id := _ambulance_of(case)) != stored.ambulance_id:
        if stored.ambulance_id:
            pipe.hdel(RESERVATIONS, stored.ambulance_id)
        if ambulance_id:
            pipe.hset(RESERVATIONS, ambulance_id, crash_id)
    for send in case.sends:
        if (text := send.model_dump_json().encode()) not in stored.sends:
            _queue_send(pipe, send, text)
    history.queue_writes(pipe, case)
    _queue_news(pipe, case)


def _queue_send(pipe: Pipe, send: Send, text: bytes) -> None:
    pipe.hset(incidents.sends_key(send.crash_id), send.send_id, text)
    if send.state in ("pending", "sending"):
        pipe.zadd(due_key(send.channel, send.priority), {send.reference: send.due_s})
    else:
        pipe.zrem(due_key(send.channel, send.priority), send.reference)
    if send.state == "failed":
        pipe.zadd(GIVEN_UP, {send.reference: send.updated.timestamp()})
        pipe.zremrangebyrank(GIVEN_UP, 0, -_GIVEN_UP_KEPT - 1)
    elif send.state != "sending":
        pipe.zrem(GIVEN_UP, send.reference)
    if send.provider_id:
        pipe.set(_owner_key(send.provider_id), send.reference, ex=_OWNER_KEPT_S)


def _queue_news(pipe: Pipe, case: Case) -> None:
    if (published := case.published()) != case.crash:
        queue_change(pipe, "updated", "notifier", published)
    for command in case.commands:
        queue_command(pipe, case.crash.vehicle_id, command)
    for alert in case.alerts:
        pipe.hset(incidents.ALERTS, alert.cause, alert.model_dump_json())
    if case.timeline:
        key = incidents.timeline_key(case.crash.crash_id)
        pipe.rpush(key, *(entry.model_dump_json() for entry in case.timeline))
        pipe.ltrim(key, -_TIMELINE_KEPT, -1)
