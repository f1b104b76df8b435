"""Listing contacts, and changing one without touching the vehicle's others."""

import asyncio
import hashlib
import logging
from functools import partial
from typing import Any

from fastapi import APIRouter

from crashcall_console.api.contacts import MAX_CONTACTS, Owner
from crashcall_console.api.discretion import as_shown_to
from crashcall_console.auth.tokens import Token
from crashcall_console.dependencies import AppSettings, AppStore, Operator, Reader
from crashcall_console.setup.directory import AppDirectory, find
from crashcall_console.setup.forms import Form, Offset, Search, check_notify_url, page_of, read_row
from crashcall_files.registry.columns import Cells
from crashcall_files.registry.contacts import contact as contact_of
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings
from crashcall_schemas.registry import ALL_VEHICLES, Contact
from crashcall_store import keys, registry
from crashcall_store.connection import Pipe, Store, transact

log = logging.getLogger(__name__)
router = APIRouter(prefix="/contacts")


def key_of(contact: Contact) -> str:
    """A contact has no id. This one changes with it, so an edit of a stale copy finds nothing."""
    return hashlib.sha256(contact.model_dump_json().encode()).hexdigest()[:16]


def shown_contact(contact: Contact, token: Token) -> dict[str, Any]:
    (seen,) = as_shown_to(token, [contact])
    return seen.model_dump() | {"key": key_of(seen)}


@router.get("")
async def list_contacts(
    token: Reader, directory: AppDirectory, q: Search = "", offset: Offset = 0
) -> dict[str, Any]:
    return page_of(find(directory.contact_entries, q), offset, partial(shown_contact, token=token))


@router.post("", status_code=204)
async def add_contact(token: Operator, cells: Form, store: AppStore, settings: AppSettings) -> None:
    contact = await _read(cells, settings)
    await _require_vehicle(store, contact.vehicle_id)
    await _swap(store, token, contact.vehicle_id, None, contact)


@router.put("/{vehicle_id}/{key}", status_code=204)
async def edit_contact(
    token: Operator,
    vehicle_id: Owner,
    key: str,
    cells: Form,
    store: AppStore,
    settings: AppSettings,
) -> None:
    contact = await _read(cells, settings)
    if contact.vehicle_id != vehicle_id:
        await _require_vehicle(store, contact.vehicle_id)
    await _swap(store, token, vehicle_id, key, contact)


@router.delete("/{vehicle_id}/{key}", status_code=204)
async def remove_contact(token: Operator, vehicle_id: Owner, key: str, store: AppStore) -> None:
    await _swap(store, token, vehicle_id, key, None)


async def _read(cells: Cells, settings: Settings) -> Contact:
    if not any(cells.get(name) for name in ("phone", "email", "notify_url")):
        raise UserError("give a phone number, an e-mail address, or a chat or push address")
    build = partial(contact_of, settings.phone_region)
    contact = read_row(build, {"vehicle_id": "", "role": ""} | cells)
    await asyncio.to_thread(check_notify_url, contact.notify_url)
    return contact


async def _require_vehicle(store: Store, vehicle_id: str) -> None:
    """A contact under a mistyped number would never be told."""
    known = [await store.hexists(table, vehicle_id) for table in (keys.VEHICLES, keys.SIGHTINGS)]
    if vehicle_id != ALL_VEHICLES and not any(known):
        raise UserError(f"vehicle_id: there is no vehicle {vehicle_id}")


async def _swap(
    store: Store, token: Token, owner: str, key: str | None, new: Contact | None
) -> None:
    """Takes out the owner's contact with that key, and puts the new one under its own vehicle."""
    owners = list({owner, new.vehicle_id if new else owner})

    async def write(pipe: Pipe) -> None:
        stored = await pipe.hmget(keys.CONTACTS, owners)
        lists = dict(zip(owners, map(registry.parse_contacts, stored), strict=True))
        place = _take_out(lists[owner], key) if key else MAX_CONTACTS
        if new:
            _put_in(lists[new.vehicle_id], new, place)
        pipe.multi()
        for vehicle_id, contacts in lists.items():
            registry.queue_removal(pipe, keys.CONTACTS, vehicle_id)
            registry.queue_contacts(pipe, contacts)

    await transact(store, write, keys.CONTACTS)
    log.info("%s set %s in %s", token.name, ", ".join(owners), keys.CONTACTS)


def _take_out(contacts: list[Contact], key: str) -> int:
    for place, contact in enumerate(contacts):
        if key_of(contact) == key:
            del contacts[place]
            return place
    raise UserError("someone has changed or removed this contact meanwhile: look at the list again")


def _put_in(contacts: list[Contact], new: Contact, place: int) -> None:
    if new in contacts:
        raise UserError("this contact is already in the list")
    if len(contacts) >= MAX_CONTACTS:
        raise UserError(f"a vehicle can have no more than {MAX_CONTACTS} contacts")
    contacts.insert(place, new)
