"""What the page reads, over and over."""

import asyncio
import time
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic_core import to_json

from crashcall_console.api.timeline import report_of
from crashcall_console.dependencies import AppSettings, AppStore, Operator, Reader
from crashcall_console.ops import health
from crashcall_console.page.open_crashes import last_event
from crashcall_schemas.events import Rejected
from crashcall_store import incidents, keys
from crashcall_store.map_questions import ask_roads, ask_where
from crashcall_store.records.maps import Box, Drawing, Named

router = APIRouter()

_LOOK_EVERY_S = 0.2
_LOOKS = 10
_NOTICES_SHOWN_S = 86400


@router.get("/overview")
async def overview(
    request: Request, store: AppStore, settings: AppSettings, after: str | None = None
) -> Response:
    """The waiting is done here, since a browser slows a hidden tab's timers to one a minute."""
    for _ in range(_LOOKS if after else 0):
        await asyncio.sleep(_LOOK_EVERY_S)
        if request.app.state.stopping or await last_event(store) != after:
            break
    return json_of(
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
    return json_of(
        sends=[report_of(send, token) for send in await incidents.get_given_up(store)],
        rejected=int(await store.hget(keys.COUNTS, "rejected") or 0),
        rejections=list(
            map(Rejected.model_validate_json, await store.lrange(keys.REJECTIONS, 0, 49))
        ),
    )


@router.get("/roads")
async def roads(box: Annotated[Box, Query()], store: AppStore) -> Drawing:
    return await ask_roads(store, box)


@router.get("/places")
async def places(q: Annotated[str, Query(max_length=200)], store: AppStore) -> Named:
    return await ask_where(store, q)


def json_of(**fields: Any) -> Response:
    return Response(to_json(fields), media_type="application/json")
