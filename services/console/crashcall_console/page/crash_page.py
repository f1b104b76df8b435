"""What one crash's page, its dialogs and its report read."""

import asyncio
import time

from fastapi import APIRouter, HTTPException, Response

from crashcall_console.api.crashes import Crash
from crashcall_console.api.discretion import as_shown_to
from crashcall_console.api.timeline import read_timeline
from crashcall_console.callbacks.links import roads_in
from crashcall_console.dependencies import AppStore, Reader
from crashcall_console.history.recorded import vehicles_of
from crashcall_console.page.open_crashes import rows_of
from crashcall_console.page.watching import json_of
from crashcall_console.rules import sketch
from crashcall_console.rules.crew_choices import crew_choices
from crashcall_console.rules.plots import plots_of
from crashcall_console.setup.directory import AppDirectory
from crashcall_files.recordings.writing import window_blocks
from crashcall_store import incidents, keys
from crashcall_store.crashes import get_crashes
from crashcall_store.positions import get_positions
from crashcall_store.records.maps import Drawing
from crashcall_store.registry import get_contacts, get_responders

router = APIRouter(prefix="/crashes/{crash_id}")


@router.get("")
async def crash_page(crash: Crash, store: AppStore, token: Reader) -> Response:
    own = filter(None, (crash.assigned_responder_id, crash.delayed_responder_id))
    crews = await get_responders(store, [*(r.responder_id for r in crash.responders), *own])
    linked = await get_crashes(store, [i.encode() for i in crash.linked_crash_ids])
    return json_of(
        crash=crash,
        vehicle=(await vehicles_of(store, [crash]))[0],
        contacts=as_shown_to(token, await get_contacts(store, crash.vehicle_id)),
        crews={crew.responder_id: crew for crew in as_shown_to(token, crews)},
        linked=await rows_of(store, linked),
        timeline=await read_timeline(store, crash.crash_id, token),
        frames=await store.llen(keys.window(crash.crash_id)),
    )


@router.get("/crews")
async def crews(crash: Crash, store: AppStore, directory: AppDirectory) -> Response:
    """Those that could go, and those near by that are busy, with the crash that each has."""
    holders = await store.hgetall(incidents.RESERVATIONS)
    incident = await incidents.get_incident(store, crash.crash_id)
    choices = crew_choices(
        crash,
        directory.responders,
        await get_positions(store),
        {crew_id.decode(): crash_id.decode() for crew_id, crash_id in holders.items()},
        incident.paging.refused if incident else [],
        time.time(),
    )
    others = await get_crashes(store, [c.busy_with.encode() for c in choices if c.busy_with])
    rows = await rows_of(store, others)
    return json_of(crews=choices, crashes={row["crash_id"]: row for row in rows})


@router.get("/plots")
async def plots(crash: Crash, store: AppStore) -> Response:
    frames = await store.lrange(keys.window(crash.crash_id), 0, -1)
    impact_s = (crash.unit_time or crash.time).timestamp()
    return json_of(**await asyncio.to_thread(lambda: plots_of(window_blocks(frames), impact_s)))


@router.get("/map.svg")
async def map_for_the_report(crash: Crash, store: AppStore) -> Response:
    """The line is the vehicle's path, unless an operator found that its fixes were wrong."""
    if crash.location is None:
        raise HTTPException(404, "crash_id: its place is not known")
    path = [] if crash.location.given_by else [(fix.lat, fix.lon) for fix in crash.track]
    view = sketch.view_of(crash.location, path)
    svg = sketch.draw(view, await roads_in(store, view) or Drawing())
    return Response(svg, media_type="image/svg+xml")
