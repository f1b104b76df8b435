"""Checks an operator's action, and queues it for the notifier or amends the crash."""

import logging
import secrets
import time

from fastapi import HTTPException

from crashcall_console.api import amendments
from crashcall_console.api.action_request import ActionRequest
from crashcall_console.api.revisions import crash_at, require_unchanged
from crashcall_console.rules.decisions import CHOOSE_HELP
from crashcall_schemas.base import Message, Time, utc
from crashcall_schemas.events import CrashEvent
from crashcall_store import incidents
from crashcall_store.connection import Store
from crashcall_store.records.actions import Action, Evidence
from crashcall_store.records.handling import can_be_paged
from crashcall_store.registry import get_responders

log = logging.getLogger(__name__)


class QueuedAction(Message):
    id: str
    kind: str
    time: Time
    by: str


async def act(store: Store, crash: CrashEvent, request: ActionRequest, by: str) -> QueuedAction:
    request.check_fields()
    seen = require_unchanged(request.kind, await crash_at(store, crash, request.revision), crash)
    await _check_responder(store, crash, request)
    await _check_send(store, crash, request)
    done = QueuedAction(id=secrets.token_hex(8), kind=request.kind, time=utc(time.time()), by=by)
    if request.kind in amendments.KINDS:
        await amendments.amend(store, seen, request, by, done.time)
    else:
        pipe = store.pipeline()
        incidents.queue_action(pipe, _action(done, request, seen))
        await pipe.execute()
    log.info("%s asked for: %s", by, request.kind, extra={"crash_id": crash.crash_id})
    return done


def _action(queued: QueuedAction, request: ActionRequest, seen: CrashEvent) -> Action:
    """It carries what was seen, since the notifier may know more by the time that it acts."""
    return Action(
        **queued.model_dump(),
        **request.model_dump(include={"responder_id", "send_id", "eta_s"}),
        crash_id=seen.crash_id,
        vehicle_id=seen.vehicle_id,
        text=request.reason,
        saw=Evidence.of(seen) if request.kind in ("cancel", "close") else None,
        saw_no_help=request.kind in CHOOSE_HELP and not (seen.accepted_at or seen.arrived_at),
    )


async def _check_responder(store: Store, crash: CrashEvent, request: ActionRequest) -> None:
    if request.responder_id is None:
        return
    crews = list(filter(can_be_paged, await get_responders(store, [request.responder_id])))
    if not crews:
        raise HTTPException(422, "responder_id: there is no such crew that can be paged")
    taken_by = await store.hget(incidents.RESERVATIONS, request.responder_id)
    if taken_by and taken_by.decode() != crash.crash_id:
        name = crews[0].name or "that crew"
        raise HTTPException(409, f"responder_id: {name} is busy with another crash")


async def _check_send(store: Store, crash: CrashEvent, request: ActionRequest) -> None:
    sends_key = incidents.sends_key(crash.crash_id)
    if request.send_id is not None and not await store.hexists(sends_key, request.send_id):
        raise HTTPException(422, "send_id: this crash has no such message")
