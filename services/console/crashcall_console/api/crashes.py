"""Listing crashes, reading one, and acting on it."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query

from crashcall_console.api.actions import ActionRequest, QueuedAction, act
from crashcall_console.api.shapes import DEFAULT_LIMIT, Limit, Page
from crashcall_console.api.timeline import Timeline, read_timeline
from crashcall_console.dependencies import AppStore, Operator, Reader
from crashcall_files.exports.stored import find_crash
from crashcall_schemas.base import Id
from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crashes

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


@router.post("/crashes/{crash_id}/actions", status_code=202)
async def act_on_a_crash(
    token: Operator, crash: Crash, request: ActionRequest, store: AppStore
) -> QueuedAction:
    """The action is stored for the notifier. Its effect follows in the crash and its timeline."""
    return await act(store, crash, request, token.name)
