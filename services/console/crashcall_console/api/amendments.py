"""An operator's notes and places. They go on the crash, and the notifier passes them on."""

import asyncio
import contextlib
from datetime import datetime

from fastapi import HTTPException

from crashcall_console.api.action_request import ActionRequest
from crashcall_console.api.revisions import require_unchanged
from crashcall_schemas.events import CrashEvent, Location, Stage
from crashcall_store import incidents, keys
from crashcall_store.connection import Pipe, Store, transact
from crashcall_store.crashes import parse_crash, queue_change
from crashcall_store.map_questions import LocatorUnavailable, ask_nearest
from crashcall_store.records.incidents import TimelineEntry
from crashcall_store.records.maps import Nearest, NearestQuestion

KINDS = ("note", "crew_note", "place", "follow_unit")

_PATIENCE_S = 2


async def amend(
    store: Store, seen: CrashEvent, request: ActionRequest, by: str, now: datetime
) -> None:
    place = _place(request, by, now)
    # Asked first, so that nobody is sent the new place with the old road's name or hospital.
    nearest = await _help_for(store, place) if place else Nearest()
    key = keys.crash(seen.crash_id)

    async def write(pipe: Pipe) -> None:
        if (crash := parse_crash(await pipe.get(key))) is None:
            raise HTTPException(404, "crash_id: there is no such crash")
        require_unchanged(request.kind, seen, crash)
        stage: Stage = "updated"
        if place:
            stage, amended = nearest.put_on(crash, place, now)
        else:
            amended = _amended(crash, request)
        pipe.multi()
        if amended != crash:
            queue_change(pipe, stage, "console", amended)
        kind, text = _entry(request, amended)
        entry = TimelineEntry(time=now, kind=kind, text=text, by=by)
        incidents.queue_entries(pipe, crash.crash_id, [entry])

    await transact(store, write, key)


def _place(request: ActionRequest, by: str, now: datetime) -> Location | None:
    if request.lat is None or request.lon is None:
        return None
    return Location(
        lat=request.lat, lon=request.lon, accuracy_m=request.accuracy_m, given_by=by, given_at=now
    )


async def _help_for(store: Store, place: Location) -> Nearest:
    """With no locator the place still counts, and the notifier ranks by straight line."""
    with contextlib.suppress(LocatorUnavailable, TimeoutError):
        async with asyncio.timeout(_PATIENCE_S):
            return await ask_nearest(store, NearestQuestion.at(place))
    return Nearest()


def _amended(crash: CrashEvent, request: ActionRequest) -> CrashEvent:
    if request.kind == "crew_note":
        return crash.model_copy(update={"note": request.text})
    if request.kind == "follow_unit":
        return crash.model_copy(update={"location": _released(crash)})
    return crash


def _released(crash: CrashEvent) -> Location:
    """The locator then moves it to the best fix."""
    if not (crash.location and crash.location.given_by):
        raise HTTPException(409, "kind: the place is the unit's own already")
    if not crash.track:
        raise HTTPException(409, "kind: the unit has sent no position")
    return crash.location.model_copy(update={"given_by": None, "given_at": None})


def _entry(request: ActionRequest, crash: CrashEvent) -> tuple[str, str]:
    if request.text:
        return "desk_note" if request.kind == "note" else "crew_note", request.text
    if request.kind == "follow_unit" or (place := crash.location) is None:
        return "placed", "The place follows the unit again"
    words = filter(None, (place.road, place.place, f"{place.lat:.5f}, {place.lon:.5f}"))
    return "placed", f"Place set to {', '.join(words)}"
