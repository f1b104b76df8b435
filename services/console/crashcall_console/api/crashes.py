"""Listing crashes, reading one, and acting on it."""

import logging
import secrets
import time
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query
from pydantic import Field

from crashcall_console.api.shapes import DEFAULT_LIMIT, Body, Limit, Page
from crashcall_console.api.timeline import Timeline, read_timeline
from crashcall_console.dependencies import AppStore, Operator, Reader
from crashcall_files.exports.stored import find_crash
from crashcall_schemas.base import Id, Message, Time, utc
from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_store import incidents, keys
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crashes
from crashcall_store.incidents import queue_action
from crashcall_store.records.actions import Action
from crashcall_store.registry import get_responders

log = logging.getLogger(__name__)
router = APIRouter(tags=["Crashes"])

Cursor = Annotated[
    str | None,
    Query(
        pattern=r"^-?[0-9]{1,12}\.[0-9]{1,20}_[!-~]{1,64}$",
        description="The last page's `next_cursor`.",
    ),
]


async def _crash(crash_id: Id, store: AppStore) -> CrashEvent:
    if crash := await find_crash(store, crash_id):
        return crash
    raise HTTPException(404, "crash_id: there is no such crash")


Crash = Annotated[CrashEvent, Depends(_crash)]


@router.get("/crashes")
async def list_crashes(
    store: AppStore,
    cursor: Cursor = None,
    limit: Limit = DEFAULT_LIMIT,
    vehicle_id: Id | None = None,
    only_open: Annotated[bool, Query(alias="open", description="Leave out ended ones.")] = False,
) -> Page[CrashEvent]:
    """Newest first. Crashes that arrive meanwhile shift no page."""
    index = keys.OPEN_CRASHES if only_open else keys.CRASHES
    rows = await _after(store, keys.crashes_of(vehicle_id) if vehicle_id else index, cursor, limit)
    crashes = await get_crashes(store, [crash_id for crash_id, _ in rows[:limit]])
    last = rows[limit - 1] if len(rows) > limit else None
    return Page(
        items=[crash for crash in crashes if not (only_open and crash.status in ENDED)],
        next_cursor=f"{last[1]:.6f}_{last[0].decode()}" if last else None,
    )


async def _after(
    store: Store, index: str, cursor: str | None, limit: int
) -> list[tuple[bytes, float]]:
    """Ids and times from the cursor on: over `limit` of them, unless this is the last page."""
    time_s, _, crash_id = (cursor or "+inf").partition("_")
    pipe = store.pipeline()
    pipe.zrevrangebyscore(index, time_s, time_s, withscores=True)
    pipe.zrevrangebyscore(index, f"({time_s}", "-inf", 0, limit + 1, withscores=True)
    at_the_same_time, older = await pipe.execute()
    return [*(row for row in at_the_same_time if row[0] < crash_id.encode()), *older]


@router.get("/crashes/{crash_id}")
async def get_a_crash(crash: Crash) -> CrashEvent:
    return crash


@router.get("/crashes/{crash_id}/timeline")
async def get_its_timeline(crash: Crash, store: AppStore, token: Reader) -> Timeline:
    """What was decided and by whom, and every message with its fate."""
    return await read_timeline(store, crash.crash_id, token)


class ActionRequest(Body):
    kind: Literal["acknowledge", "cancel", "send_now", "reassign", "retry", "close"]
    responder_id: Id | None = Field(None, description="For `reassign`; the next one if unset.")
    send_id: Id | None = Field(None, description="For `retry`; every failed send if unset.")


class QueuedAction(Message):
    id: str
    kind: str
    time: Time
    by: str


@router.post("/crashes/{crash_id}/actions", status_code=202)
async def act_on_a_crash(
    token: Operator, crash: Crash, request: ActionRequest, store: AppStore
) -> QueuedAction:
    """The action is stored for the notifier. Its effect follows in the crash and its timeline."""
    if crash.status in ENDED and request.kind != "retry":
        raise HTTPException(409, f"kind: the crash is already {crash.status}")
    if crash.status == "countdown" and request.kind == "acknowledge":
        raise HTTPException(409, "kind: nobody is paged during the countdown; use `send_now`")
    await _check_responder(store, crash, request)
    await _check_send(store, crash, request)
    action = Action(
        id=secrets.token_hex(8),
        time=utc(time.time()),
        by=token.name,
        crash_id=crash.crash_id,
        vehicle_id=crash.vehicle_id,
        **request.model_dump(),
    )
    pipe = store.pipeline()
    queue_action(pipe, action)
    await pipe.execute()
    log.info("%s asked to %s", token.name, action.kind, extra={"crash_id": crash.crash_id})
    return QueuedAction.model_validate(action.model_dump())


async def _check_responder(store: Store, crash: CrashEvent, request: ActionRequest) -> None:
    if request.responder_id is None:
        return
    if request.kind != "reassign":
        raise HTTPException(422, "responder_id: goes only with `reassign`")
    found = await get_responders(store, [request.responder_id])
    if not found or not found[0].phone or found[0].kind == "hospital":
        raise HTTPException(422, "responder_id: must be an ambulance or station with a phone")
    taken_by = await store.hget(incidents.RESERVATIONS, request.responder_id)
    if taken_by and taken_by.decode() != crash.crash_id:
        raise HTTPException(409, f"responder_id: is assigned to crash {taken_by.decode()}")


async def _check_send(store: Store, crash: CrashEvent, request: ActionRequest) -> None:
    if request.send_id is None:
        return
    if request.kind != "retry":
        raise HTTPException(422, "send_id: goes only with `retry`")
    if not await store.hexists(incidents.sends_key(crash.crash_id), request.send_id):
        raise HTTPException(422, "send_id: this crash has no such send")
