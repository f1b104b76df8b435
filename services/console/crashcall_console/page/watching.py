"""What the page reads, over and over."""

import asyncio
import time
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic_core import to_json

from crashcall_console.api.crashes import Crash
from crashcall_console.api.discretion import as_shown_to
from crashcall_console.api.timeline import read_timeline, report_of
from crashcall_console.dependencies import AppSettings, AppStore, Operator, Reader
from crashcall_console.ops import health
from crashcall_console.page.open_crashes import last_event
from crashcall_console.rules.plots import plots_of
from crashcall_files.recordings.writing import window_blocks
from crashcall_schemas.events import Rejected
from crashcall_store import incidents, keys
from crashcall_store.crashes import get_crashes
from crashcall_store.map_questions import ask_roads
from crashcall_store.records.maps import Box, Drawing
from crashcall_store.registry import get_contacts, get_responders, get_vehicle

router = APIRouter()

_LOOK_EVERY_S = 0.2
_LOOKS = 10
_NOTICES_SHOWN_S = 86400
_OF_A_LINKED_CRASH = {"crash_id", "vehicle_id", "severity", "status"}


@router.get("/overview")
async def overview(
    request: Request, store: AppStore, settings: AppSettings, after: str | None = None
) -> Response:
    """The waiting is done here, since a browser slows a hidden tab's timers to one a minute."""
    for _ in range(_LOOKS if after else 0):
        await asyncio.sleep(_LOOK_EVERY_S)
        if request.app.state.stopping or await last_event(store) != after:
            break
    return _json(
        **await request.app.state.open_crashes.get(),
        troubles=await health.troubles(store, settings),
        alerts=await incidents.get_notices(store, time.time() - _NOTICES_SHOWN_S),
        failed_sends=await store.zcard(incidents.GIVEN_UP),
        now_s=time.time(),
    )


@router.delete("/alerts", status_code=204)
async def dismiss_alert(cause: str, store: AppStore, _token: Operator) -> None:
    pipe = store.pipeline()
    incidents.queue_dismissal(pipe, cause)
    await pipe.execute()


@router.get("/fleet")
async def fleet(request: Request) -> Response:
    return Response(await request.app.state.fleet.get(), media_type="application/json")


@router.get("/failures")
async def failures(store: AppStore, token: Reader) -> Response:
    return _json(
        sends=[report_of(send, token) for send in await incidents.get_given_up(store)],
        rejected=int(await store.hget(keys.COUNTS, "rejected") or 0),
        rejections=list(
            map(Rejected.model_validate_json, await store.lrange(keys.REJECTIONS, 0, 49))
        ),
    )


@router.get("/crashes/{crash_id}")
async def crash_page(crash: Crash, store: AppStore, token: Reader) -> Response:
    ids = [responder.responder_id for responder in crash.responders]
    # With no position there is no ranking, and the operator picks from them all.
    own = filter(None, (crash.assigned_responder_id, crash.delayed_responder_id))
    crews = await get_responders(store, [*ids, *own] if ids else None)
    linked = await get_crashes(store, [i.encode() for i in crash.linked_crash_ids])
    return _json(
        crash=crash,
        vehicle=await get_vehicle(store, crash.vehicle_id),
        contacts=as_shown_to(token, await get_contacts(store, crash.vehicle_id)),
        crews={
            crew.responder_id: crew for crew in as_shown_to(token, crews) if crew.kind != "hospital"
        },
        linked=[other.model_dump(include=_OF_A_LINKED_CRASH) for other in linked],
        timeline=await read_timeline(store, crash.crash_id, token),
        frames=await store.llen(keys.window(crash.crash_id)),
    )


@router.get("/crashes/{crash_id}/plots")
async def plots(crash: Crash, store: AppStore) -> Response:
    frames = await store.lrange(keys.window(crash.crash_id), 0, -1)
    impact_s = (crash.unit_time or crash.time).timestamp()
    return _json(**await asyncio.to_thread(lambda: plots_of(window_blocks(frames), impact_s)))


@router.get("/roads")
async def roads(box: Annotated[Box, Query()], store: AppStore) -> Drawing:
    return await ask_roads(store, box)


def _json(**fields: Any) -> Response:
    return Response(to_json(fields), media_type="application/json")
