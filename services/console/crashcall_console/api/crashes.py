"""Listing crashes, reading one, and acting on it."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query

from crashcall_console.api.action_request import ActionRequest
from crashcall_console.api.actions import QueuedAction, act
from crashcall_console.api.shapes import DEFAULT_LIMIT, Limit, Page
from crashcall_console.api.timeline import Timeline, read_timeline
from crashcall_console.dependencies import AppStore, Operator, Reader
from crashcall_console.history.search import AppHistory, Search, Searched
from crashcall_console.rules.crash_search import Entry
from crashcall_console.rules.response_times import ResponseTimes, response_times
from crashcall_files.exports.stored import find_crash
from crashcall_schemas.base import Id
from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crashes

router = APIRouter(tags=["Crashes"])

Row = tuple[bytes, float]  # a crash's id and time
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
    history: AppHistory,
    search: Searched,
    cursor: Cursor = None,
    limit: Limit = DEFAULT_LIMIT,
    vehicle_id: Id | None = None,
    only_open: Annotated[bool, Query(alias="open", description="Leave out ended ones.")] = False,
) -> Page[CrashEvent]:
    """Newest first. Crashes that arrive meanwhile shift no page."""
    time_s, _, crash_id = (cursor or "inf").partition("_")
    end = min((float(time_s), crash_id), (search.until_s, ""))
    if search.text:
        found = await history.find(search)
        wanted = [e for e in found if vehicle_id in (None, e.vehicle_id) and e.is_open >= only_open]
        rows = _found_before(wanted, end, limit)
    else:
        index = keys.OPEN_CRASHES if only_open else keys.CRASHES
        index = keys.crashes_of(vehicle_id) if vehicle_id else index
        rows = await _listed_before(store, index, search, end, limit)
    crashes = await get_crashes(store, [crash_id for crash_id, _ in rows[:limit]])
    last = rows[limit - 1] if len(rows) > limit else None
    return Page(
        items=[crash for crash in crashes if not (only_open and crash.status in ENDED)],
        next_cursor=f"{last[1]:.6f}_{last[0].decode()}" if last else None,
    )


def _found_before(found: Sequence[Entry], end: tuple[float, str], limit: int) -> list[Row]:
    page = found[: bisect_left(found, end)][-limit - 1 :]
    return [(entry.crash_id.encode(), entry.time_s) for entry in reversed(page)]


async def _listed_before(
    store: Store, index: str, search: Search, end: tuple[float, str], limit: int
) -> list[Row]:
    """Over `limit` of them, unless this is the last page."""
    time_s, crash_id = end
    pipe = store.pipeline()
    pipe.zrevrangebyscore(index, time_s, max(time_s, search.since_s), withscores=True)
    pipe.zrevrangebyscore(index, f"({time_s}", search.since_s, 0, limit + 1, withscores=True)
    at_the_same_time, older = await pipe.execute()
    return [*(row for row in at_the_same_time if row[0] < crash_id.encode()), *older]


@router.get("/response-times")
async def get_response_times(history: AppHistory, search: Searched) -> ResponseTimes:
    """How long help took to accept and to arrive, over the crashes that `/crashes` would list."""
    return response_times(await history.find(search))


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
    """The action is stored. Its effect follows in the crash and its timeline."""
    return await act(store, crash, request, token.name)
