"""The writes that follow from a decision, queued on one transaction."""

import hashlib
from dataclasses import dataclass

from crashcall_notifier import history
from crashcall_notifier.case import Case
from crashcall_runtime import answers, incidents, keys
from crashcall_runtime.crashes import queue_change
from crashcall_runtime.incidents import GIVEN_UP, RESERVATIONS, TIMERS, Send, due_key
from crashcall_runtime.outbox import queue_command
from crashcall_runtime.store import Pipe

OWNER_KEPT_S = 2 * 3600
_TIMELINE_KEPT = 1000
_GIVEN_UP_KEPT = 5000


@dataclass(frozen=True)
class Stored:
    """The case as it was read, so that only what changed is written."""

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


def ambulance_of(case: Case) -> str | None:
    crew = case.incident.crew
    return crew.responder_id if crew and crew.exclusive else None


def queue_case(pipe: Pipe, case: Case, stored: Stored, rearm: bool) -> None:
    crash_id, incident = case.crash.crash_id, case.incident
    text = incident.model_dump_json().encode()
    if text != stored.incident:
        pipe.set(incident_key(crash_id), text)
        pipe.set(answers.code_key(incident.code), crash_id, ex=answers.CODE_KEPT_S)
    if text != stored.incident or rearm:
        if incident.timers:
            pipe.zadd(TIMERS, {crash_id: min(incident.timers.values())})
        else:
            pipe.zrem(TIMERS, crash_id)
    if (ambulance_id := ambulance_of(case)) != stored.ambulance_id:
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
