"""Following the event stream from a cursor."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import Field

from crashcall_console.api.shapes import DEFAULT_LIMIT, Limit
from crashcall_console.dependencies import AppStore
from crashcall_console.ops.retention import EVENTS_TRIMMED
from crashcall_schemas.base import Message
from crashcall_schemas.events import CrashEvent, Stage
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.crashes import Change
from crashcall_store.streams import Fields

router = APIRouter(tags=["Events"])

# Not a blocking read: a few dozen waiting callers would then hold every connection to the store.
_LOOK_EVERY_S = 0.1

Cursor = Annotated[
    str | None,
    Query(pattern=r"^[0-9]{1,18}-[0-9]{1,18}$", description="Without it, from the oldest kept."),
]
Wait = Annotated[float, Query(ge=0, le=30, description="How long to wait if there is nothing new.")]


class Event(Message):
    cursor: str = Field(description="Resumes after this event.")
    stage: Stage
    crash: CrashEvent


class Events(Message):
    items: list[Event]
    next_cursor: str = Field(description="Pass it as `cursor`, also when `items` is empty.")


@router.get("/events")
async def follow_events(
    request: Request,
    store: AppStore,
    cursor: Cursor = None,
    limit: Limit = DEFAULT_LIMIT,
    wait_s: Wait = 0,
) -> Events:
    """Every change to every crash, in order. The answer is 410 if some would be missed."""
    clock = asyncio.get_running_loop().time
    deadline = clock() + wait_s
    while True:
        entries, cursor = await _read(store, cursor, limit)
        items = [event for entry in entries if (event := _public(*entry))]
        if items or request.app.state.stopping or (not entries and clock() >= deadline):
            return Events(items=items, next_cursor=cursor)
        if not entries:
            await asyncio.sleep(_LOOK_EVERY_S)


async def _read(
    store: Store, cursor: str | None, limit: int
) -> tuple[list[tuple[bytes, Fields]], str]:
    pipe = store.pipeline()
    pipe.xrange(keys.EVENTS, f"({cursor}" if cursor else "-", "+", count=limit)
    pipe.get(EVENTS_TRIMMED)
    entries, stored = await pipe.execute()
    trimmed = stored.decode() if stored else "0-0"
    if cursor and _position(cursor) < _position(trimmed):
        raise _gone("is older than the events that are kept")
    if cursor and not entries and _position(cursor) > await _end(store):
        raise _gone("is past the end, so it is another store's or this one was restored")
    return entries, entries[-1][0].decode() if entries else cursor or trimmed


def _gone(cause: str) -> HTTPException:
    return HTTPException(
        410, f"cursor: {cause}: catch up from /api/v1/crashes, and follow again without a cursor"
    )


async def _end(store: Store) -> tuple[int, ...]:
    if not await store.exists(keys.EVENTS):
        return (0, 0)
    return _position((await store.xinfo_stream(keys.EVENTS))["last-generated-id"].decode())


def _position(cursor: str) -> tuple[int, ...]:
    return tuple(map(int, cursor.split("-")))


def _public(entry_id: bytes, fields: Fields) -> Event | None:
    try:
        change = Change.parse(fields)
    except (KeyError, ValueError):  # it has been set aside, and must not hold up a cursor
        return None
    if change.event.trigger == "canary":
        return None
    return Event(cursor=entry_id.decode(), stage=change.stage, crash=change.event)
