"""Managing ambulances, stations and hospitals."""

from fastapi import APIRouter, Response
from pydantic import Field

from crashcall_console.api.discretion import as_shown_to
from crashcall_console.api.rows import (
    CREATED,
    dialable,
    fields_of,
    kept,
    not_found,
    put_row,
    remove_row,
)
from crashcall_console.api.shapes import (
    DEFAULT_LIMIT,
    Body,
    IdCursor,
    Limit,
    Page,
    page_of_ids,
    require_real_position,
)
from crashcall_console.dependencies import AppSettings, AppStore, Operator, Reader, Visitor
from crashcall_schemas.base import Id
from crashcall_schemas.registry import Responder, ResponderKind
from crashcall_store import keys, positions
from crashcall_store.registry import get_responders, queue_responders

router = APIRouter(tags=["Responders"])


class ResponderBody(Responder, Body):
    responder_id: Id | None = None  # type: ignore[assignment]
    phone: str | None = Field(None, max_length=40, examples=["+1 202 555 0111"])


@router.get("/responders")
async def list_responders(
    store: AppStore,
    kind: ResponderKind | None = None,
    cursor: IdCursor = "",
    limit: Limit = DEFAULT_LIMIT,
    token: Visitor = None,
) -> Page[Responder]:
    by_id = {r.responder_id: r for r in await get_responders(store) if kind in (None, r.kind)}
    ids, after = page_of_ids(by_id, cursor, limit)
    return Page(items=as_shown_to(token, (by_id[i] for i in ids)), next_cursor=after)


@router.get("/responders/{responder_id}")
async def get_a_responder(responder_id: Id, store: AppStore, token: Reader) -> Responder:
    if found := await get_responders(store, [responder_id]):
        return as_shown_to(token, found)[0]
    raise not_found("responder_id")


@router.put("/responders/{responder_id}", responses=CREATED)
async def put_a_responder(
    responder_id: Id,
    body: ResponderBody,
    response: Response,
    store: AppStore,
    settings: AppSettings,
    token: Operator,
) -> Responder:
    """`notify_url` stays as it is unless it is given."""
    require_real_position(body.lat, body.lon)
    before = next(iter(await get_responders(store, [responder_id])), None)
    fields = fields_of(body, "responder_id", responder_id) | kept(before, body, "notify_url")
    responder = Responder.model_validate(fields | {"phone": dialable(body.phone, settings)})
    response.status_code = await put_row(
        store, keys.RESPONDERS, responder_id, lambda p: queue_responders(p, [responder]), token
    )
    return responder


@router.delete("/responders/{responder_id}", status_code=204)
async def remove_a_responder(responder_id: Id, store: AppStore, token: Operator) -> Response:
    """With its last reported position."""
    pipe = store.pipeline()
    positions.queue_forget(pipe, responder_id)
    return await remove_row(pipe, keys.RESPONDERS, "responder_id", responder_id, token)
