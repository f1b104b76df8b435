"""The writes that follow from a decision, queued on one transaction."""

import hashlib
from dataclasses import dataclass

from crashcall_notifier.rules.state import IncidentState
from crashcall_notifier.store import vehicle_history
from crashcall_store import answers, incidents, keys
from crashcall_store.connection import Pipe
from crashcall_store.crashes import queue_change
from crashcall_store.incidents import GIVEN_UP, RESERVATIONS, TIMERS, due_key
from crashcall_store.outbox import queue_command
from crashcall_store.records.incidents import Send

OWNER_KEPT_S = 2 * 3600
_TIMELINE_KEPT = 1000
_GIVEN_UP_KEPT = 5000


@dataclass(frozen=True)
class Stored:
    """The state as it was read, so that only what changed is written."""

    incident: bytes | None
    sends: set[bytes]
    ambulance_id: str | None


def incident_key(crash_id: str) -> str:
    return keys.crash_part(crash_id, "incident")


def owner_key(provider_id: str) -> str:
    return f"{incidents.PREFIX}sent:{provider_id}"


def open_calls_key(phone: str) -> str:
    """The calls to a number that the provider may hold under ids that we do not know."""
    return f"{incidents.PREFIX}calling:{hashlib.sha256(phone.encode()).hexdigest()[:8]}"


def ambulance_of(state: IncidentState) -> str | None:
    crew = state.incident.crew
    return crew.responder_id if crew and crew.exclusive else None


def queue_state(pipe: Pipe, state: IncidentState, stored: Stored, rearm: bool) -> None:
    crash_id, incident = state.crash.crash_id, state.incident
    text = incident.model_dump_json().encode()
    if text != stored.incident:
        pipe.set(incident_key(crash_id), text)
        pipe.set(answers.code_key(incident.code), crash_id, ex=answers.CODE_KEPT_S)
    if text != stored.incident or rearm:
        if incident.timers:
            pipe.zadd(TIMERS, {crash_id: min(incident.timers.values())})
        else:
            pipe.zrem(TIMERS, crash_id)
    if (ambulance_id := ambulance_of(state)) != stored.ambulance_id:
        if stored.ambulance_id:
            pipe.hdel(RESERVATIONS, stored.ambulance_id)
        if ambulance_id:
            pipe.hset(RESERVATIONS, ambulance_id, crash_id)
    for send in state.sends:
        if (text := send.model_dump_json().encode()) not in stored.sends:
            _queue_send(pipe, send, text)
    vehicle_history.queue_writes(pipe, state)
    _queue_news(pipe, state)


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
        pipe.set(owner_key(send.provider_id), send.reference, ex=OWNER_KEPT_S)
    if send.channel == "voice":
        _queue_call(pipe, send)


def _queue_call(pipe: Pipe, call: Send) -> None:
    key, updated_s = open_calls_key(call.address), call.updated.timestamp()
    if call.state == "sending" or call.unsure_since_s is not None:
        pipe.zadd(key, {call.reference: updated_s})
        pipe.zremrangebyscore(key, "-inf", updated_s - OWNER_KEPT_S)
        pipe.expire(key, OWNER_KEPT_S)
    else:
        pipe.zrem(key, call.reference)


def _queue_news(pipe: Pipe, state: IncidentState) -> None:
    if (published := state.published()) != state.crash:
        queue_change(pipe, "updated", "notifier", published)
    for command in state.commands:
        queue_command(pipe, state.crash.vehicle_id, command)
    for notice in state.notices:
        pipe.hset(incidents.NOTICES, notice.cause, notice.model_dump_json())
    if state.timeline:
        key = incidents.timeline_key(state.crash.crash_id)
        pipe.rpush(key, *(entry.model_dump_json() for entry in state.timeline))
        pipe.ltrim(key, -_TIMELINE_KEPT, -1)
