"""The writes that follow from a decision, queued on one transaction."""

import hashlib
from dataclasses import dataclass

from crashcall_notifier.rules.state import FIRST_RELATIVES_PRIORITY, IncidentState
from crashcall_notifier.store import places, vehicle_history
from crashcall_schemas.events import CrashEvent
from crashcall_store import alerting, answers, incidents
from crashcall_store.connection import Pipe
from crashcall_store.crashes import queue_change
from crashcall_store.incidents import FOLLOW_UPS, GIVEN_UP, RESERVATIONS, TIMERS, due_key
from crashcall_store.outbox import queue_command
from crashcall_store.records.incidents import Send

WANTING = incidents.PREFIX + "wanting"  # crashes with no crew, the gravest and oldest first
CREWS_FIRST = incidents.PREFIX + "crews-first"  # until when no relative is rung

CREWS_FIRST_S = 3.0  # after each crew's call, for the other crashes of a pile-up to come in
OWNER_KEPT_S = 2 * 3600
_GIVEN_UP_KEPT = 5000
_LESS_GRAVE = 1e10  # more than any time


@dataclass
class Stored:
    """The state as it was read, so that only what changed is written."""

    crash: CrashEvent
    incident: bytes | None
    sends: set[bytes]
    ambulance_ids: set[str]
    listed: bool = True  # among the places of recent crashes


def owner_key(provider_id: str) -> str:
    return f"{incidents.PREFIX}sent:{provider_id}"


def open_calls_key(phone: str) -> str:
    """The calls to a number that the provider may hold under ids that we do not know."""
    return f"{incidents.PREFIX}calling:{hashlib.sha256(phone.encode()).hexdigest()[:8]}"


def ambulances_of(state: IncidentState) -> set[str]:
    crews = (state.incident.crew, state.incident.delayed)
    return {crew.responder_id for crew in crews if crew and crew.exclusive}


def queue_state(pipe: Pipe, state: IncidentState, stored: Stored, rearm: bool) -> None:
    crash_id, incident = state.crash.crash_id, state.incident
    text = incident.model_dump_json().encode()
    if text != stored.incident:
        pipe.set(incidents.incident_key(crash_id), text)
        pipe.set(answers.code_key(incident.code), crash_id, ex=answers.CODE_KEPT_S)
        _queue_crews(pipe, state, stored)
    if text != stored.incident or rearm:
        _queue_score(pipe, TIMERS, crash_id, min(incident.timers.values(), default=None))
    for send in state.sends:
        if (text := send.model_dump_json().encode()) not in stored.sends:
            _queue_send(pipe, send, text)
    if not stored.listed:
        places.queue_listing(pipe, state, stored.crash.linked_crash_ids)
    vehicle_history.queue_writes(pipe, state)
    _queue_news(pipe, state, stored)


def _queue_score(pipe: Pipe, key: str, member: str, score: float | None) -> None:
    if score is None:
        pipe.zrem(key, member)
    else:
        pipe.zadd(key, {member: score})


def _queue_crews(pipe: Pipe, state: IncidentState, stored: Stored) -> None:
    crash, ambulance_ids = state.crash, ambulances_of(state)
    for ambulance_id in stored.ambulance_ids - ambulance_ids:
        pipe.hdel(RESERVATIONS, ambulance_id)
    for ambulance_id in ambulance_ids - stored.ambulance_ids:
        pipe.hset(RESERVATIONS, ambulance_id, crash.crash_id)
    wants_one = state.incident.phase == "confirmed" and state.incident.crew is None
    urgency = crash.time.timestamp() + _LESS_GRAVE * (not state.is_grave)
    _queue_score(pipe, WANTING, crash.crash_id, urgency if wants_one else None)


def _queue_send(pipe: Pipe, send: Send, text: bytes) -> None:
    pipe.hset(incidents.sends_key(send.crash_id), send.send_id, text)
    due_s = send.due_s if send.state in ("pending", "sending") else None
    _queue_score(pipe, due_key(send.channel, send.priority), send.reference, due_s)
    if send.provider_id:
        _queue_score(pipe, FOLLOW_UPS, send.reference, send.check_s)
        pipe.set(owner_key(send.provider_id), send.reference, ex=OWNER_KEPT_S)
    if send.state == "failed":
        pipe.zadd(GIVEN_UP, {send.reference: send.updated.timestamp()})
        pipe.zremrangebyrank(GIVEN_UP, 0, -_GIVEN_UP_KEPT - 1)
    elif send.state != "sending":
        pipe.zrem(GIVEN_UP, send.reference)
    if (send.purpose, send.state) == ("page", "sending") and send.to.phone:
        pipe.set(answers.last_page_key(send.to.phone), send.reference, ex=answers.PAGE_KEPT_S)
    if send.channel == "voice":
        _queue_call(pipe, send)


def _queue_call(pipe: Pipe, call: Send) -> None:
    key, updated_s = open_calls_key(call.address), call.updated_s
    awaits_its_turn = call.state in ("pending", "sending") and (not call.error or call.throttled)
    if awaits_its_turn and call.priority < FIRST_RELATIVES_PRIORITY:
        pipe.set(CREWS_FIRST, updated_s + CREWS_FIRST_S, ex=60)
    if call.state == "sending" or call.unsure_since_s is not None:
        pipe.zadd(key, {call.reference: updated_s})
        pipe.zremrangebyscore(key, "-inf", updated_s - OWNER_KEPT_S)
        pipe.expire(key, OWNER_KEPT_S)
    else:
        pipe.zrem(key, call.reference)


def _queue_news(pipe: Pipe, state: IncidentState, stored: Stored) -> None:
    if (published := state.published()) != stored.crash:
        queue_change(pipe, "updated", "notifier", published)
    for command in state.commands:
        queue_command(pipe, state.crash.vehicle_id, command)
    for action in state.actions:
        incidents.queue_action(pipe, action)
    for notice in state.notices:
        incidents.queue_notice(pipe, notice)
    for channel, refusal in state.refusals.items():
        alerting.queue_refusal(pipe, channel, refusal)
    if state.test_got_through and not state.policy.demo:
        alerting.queue_tested(pipe, state.unix_s)
    incidents.queue_entries(pipe, state.crash.crash_id, state.timeline)
