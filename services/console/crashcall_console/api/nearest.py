"""The nearest help for a position."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query

from crashcall_console.api.responders import list_responders
from crashcall_console.api.shapes import DEFAULT_LIMIT, IdCursor, Limit, Page
from crashcall_console.dependencies import AppStore
from crashcall_schemas.base import Latitude, Longitude, Message
from crashcall_schemas.events import RankedResponder
from crashcall_schemas.registry import Responder
from crashcall_store.map_questions import ask_nearest
from crashcall_store.records.maps import NearestQuestion

router = APIRouter(tags=["Help"])


class Ranking(Message):
    items: list[RankedResponder]


@router.get("/nearest/{kind}")
async def find_the_nearest(
    kind: Literal["hospital", "ambulance"],
    lat: Latitude,
    lon: Longitude,
    store: AppStore,
    limit: Annotated[int, Query(ge=1, le=50)] = 1,
) -> Ranking:
    """Fastest first, by road where there is a map. `ambulance` is free crews and stations."""
    nearest = await ask_nearest(store, NearestQuestion(lat=lat, lon=lon, limit=limit))
    return Ranking(items=(nearest.hospitals if kind == "hospital" else nearest.responders)[:limit])


@router.get("/hospitals")
async def list_hospitals(
    store: AppStore, cursor: IdCursor = "", limit: Limit = DEFAULT_LIMIT
) -> Page[Responder]:
    return await list_responders(store, "hospital", cursor, limit)
