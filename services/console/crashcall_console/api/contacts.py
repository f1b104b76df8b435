"""Managing whom to tell. A vehicle's contacts are one list, replaced whole."""

from typing import Annotated

import fastapi
from fastapi import APIRouter, Path, Response
from pydantic import Field

from crashcall_console.api.discretion import as_shown_to
from crashcall_console.api.rows import CREATED, dialable, fields_of, put_row, remove_row
from crashcall_console.api.shapes import DEFAULT_LIMIT, Body, IdCursor, Limit, Page, page_of_ids
from crashcall_console.dependencies import AppSettings, AppStore, Operator, Reader
from crashcall_schemas.base import ID_PATTERN
from crashcall_schemas.registry import Contact
from crashcall_store import keys
from crashcall_store.registry import parse_contacts, queue_contacts

router = APIRouter(tags=["Contacts"])

MAX_CONTACTS = 100  # of one vehicle
Owner = Annotated[str, Path(pattern=rf"^\*$|{ID_PATTERN}", description="`*` is every vehicle.")]


class ContactBody(Contact, Body):
    vehicle_id: str | None = None  # type: ignore[assignment]
    phone: str | None = Field(None, max_length=40, examples=["+1 202 555 0143"])


@router.get("/contacts")
async def list_contacts(
    store: AppStore, token: Reader, cursor: IdCursor = "", limit: Limit = DEFAULT_LIMIT
) -> Page[Contact]:
    """`limit` counts vehicles."""
    ids, after = page_of_ids(map(bytes.decode, await store.hkeys(keys.CONTACTS)), cursor, limit)
    stored = await store.hmget(keys.CONTACTS, ids) if ids else []
    contacts = (contact for each in stored for contact in parse_contacts(each))
    return Page(items=as_shown_to(token, contacts), next_cursor=after)


@router.get("/vehicles/{vehicle_id}/contacts")
async def get_the_contacts_of_a_vehicle(
    vehicle_id: Owner, store: AppStore, token: Reader
) -> list[Contact]:
    return as_shown_to(token, parse_contacts(await store.hget(keys.CONTACTS, vehicle_id)))


@router.put("/vehicles/{vehicle_id}/contacts", responses=CREATED)
async def replace_them(
    vehicle_id: Owner,
    bodies: Annotated[list[ContactBody], fastapi.Body(min_length=1, max_length=MAX_CONTACTS)],
    response: Response,
    store: AppStore,
    settings: AppSettings,
    token: Operator,
) -> list[Contact]:
    contacts = [
        Contact.model_validate(
            fields_of(body, "vehicle_id", vehicle_id)
            | {"phone": dialable(body.phone, settings, f"{number}.phone")}
        )
        for number, body in enumerate(bodies)
    ]
    response.status_code = await put_row(
        store, keys.CONTACTS, vehicle_id, lambda pipe: queue_contacts(pipe, contacts), token
    )
    return contacts


@router.delete("/vehicles/{vehicle_id}/contacts", status_code=204)
async def remove_them(vehicle_id: Owner, store: AppStore, token: Operator) -> Response:
    return await remove_row(store.pipeline(), keys.CONTACTS, "vehicle_id", vehicle_id, token)
