"""What an operator can do about a crash."""

import logging
import secrets
import time
from typing import Literal

from fastapi import HTTPException
from pydantic import Field

from crashcall_console.api.revisions import evidence_at
from crashcall_console.api.shapes import Body
from crashcall_schemas.base import Id, Message, Time, utc
from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_store import incidents
from crashcall_store.connection import Store
from crashcall_store.records.actions import Action, Evidence
from crashcall_store.records.handling import can_be_paged
from crashcall_store.registry import get_responders

log = logging.getLogger(__name__)

_GOES_ONLY_WITH = {
    "responder_id": ("reassign", "going"),
    "send_id": ("retry",),
    "eta_s": ("going", "outside_help"),
}
_NEED_A_DISPATCH = ("acknowledge", "going", "outside_help", "arrived")


class ActionRequest(Body):
    kind: Literal[
        "seen", "acknowledge", "going", "outside_help", "arrived",
        "cancel", "send_now", "reassign", "retry", "close",
    ] = Field(
        description="`seen` changes nothing else. `acknowledge` takes the crash over and stops "
        "paging. Only `going` and `outside_help` tell anyone that help is on its way."
    )  # fmt: skip
    responder_id: Id | None = Field(
        None, description="For `going`. For `reassign`, the next one if unset."
    )
    send_id: Id | None = Field(None, description="For `retry`; every failed send if unset.")
    eta_s: float | None = Field(None, ge=0, le=86400, description="For `going`, `outside_help`.")
    revision: int | None = Field(
        None,
        ge=0,
        description="Of the crash as you saw it. A `cancel` or `close` covers nothing later; "
        "if unset, nothing later than the request.",
    )


class QueuedAction(Message):
    id: str
    kind: str
    time: Time
    by: str


async def act(store: Store, crash: CrashEvent, request: ActionRequest, by: str) -> QueuedAction:
    _check_kind(crash, request)
    await _check_responder(store, crash, request)
    await _check_send(store, crash, request)
    action = Action(
        id=secrets.token_hex(8),
        time=utc(time.time()),
        by=by,
        crash_id=crash.crash_id,
        vehicle_id=crash.vehicle_id,
        saw=await _saw(store, crash, request),
        **request.model_dump(),
    )
    pipe = store.pipeline()
    incidents.queue_action(pipe, action)
    await pipe.execute()
    log.info("%s asked to %s", by, action.kind, extra={"crash_id": crash.crash_id})
    return QueuedAction.model_validate(action.model_dump())


def _check_kind(crash: CrashEvent, request: ActionRequest) -> None:
    if crash.status in ENDED and request.kind != "retry":
        raise HTTPException(409, f"kind: the crash is already {crash.status}")
    if crash.status == "countdown" and request.kind in _NEED_A_DISPATCH:
        raise HTTPException(409, "kind: nobody is paged during the countdown; use `send_now`")
    for field, kinds in _GOES_ONLY_WITH.items():
        if getattr(request, field) is not None and request.kind not in kinds:
            raise HTTPException(422, f"{field}: goes only with `{'` or `'.join(kinds)}`")
    if request.kind == "going" and request.responder_id is None:
        raise HTTPException(422, "responder_id: say who is going, or use `outside_help`")


async def _saw(store: Store, crash: CrashEvent, request: ActionRequest) -> Evidence | None:
    if request.kind not in ("cancel", "close"):
        return None
    saw = await evidence_at(store, crash, request.revision)
    if saw is None or not saw.covers(crash):
        raise HTTPException(409, "revision: the crash has changed since then; look at it again")
    return saw


async def _check_responder(store: Store, crash: CrashEvent, request: ActionRequest) -> None:
    if request.responder_id is None:
        return
    if not any(map(can_be_paged, await get_responders(store, [request.responder_id]))):
        cause = "must be an ambulance or station with a phone or a notify_url"
        raise HTTPException(422, f"responder_id: {cause}")
    taken_by = await store.hget(incidents.RESERVATIONS, request.responder_id)
    if taken_by and taken_by.decode() != crash.crash_id:
        raise HTTPException(409, f"responder_id: is assigned to crash {taken_by.decode()}")


async def _check_send(store: Store, crash: CrashEvent, request: ActionRequest) -> None:
    sends_key = incidents.sends_key(crash.crash_id)
    if request.send_id is not None and not await store.hexists(sends_key, request.send_id):
        raise HTTPException(422, "send_id: this crash has no such send")
