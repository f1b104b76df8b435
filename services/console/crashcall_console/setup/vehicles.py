"""Listing vehicles, a vehicle's page, and changing one."""

import logging
import time
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Request

from crashcall_console.api.vehicles import change_vehicle
from crashcall_console.auth.tokens import Token
from crashcall_console.dependencies import AppSettings, AppStore, Operator, Reader
from crashcall_console.rules.checklist import without_contact
from crashcall_console.setup.contacts import shown_contact
from crashcall_console.setup.directory import AppDirectory, find
from crashcall_console.setup.forms import Form, Offset, Search, page_of, read_row
from crashcall_console.setup.installation import units_of
from crashcall_console.setup.test_calls import raise_test_call
from crashcall_files.registry.vehicles import vehicle as vehicle_of
from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.base import Id
from crashcall_schemas.registry import CANARY_VEHICLE_ID, Vehicle
from crashcall_store import devices, erasure, keys, registry
from crashcall_store.connection import Pipe, Store, transact
from crashcall_store.crashes import get_crashes
from crashcall_store.records.devices import Link
from crashcall_store.records.folding import folded

log = logging.getLogger(__name__)
router = APIRouter(prefix="/vehicles")

_CRASHES_SHOWN = 20
_STILL_OPEN = "it has a crash that is still open or being called off: close that first"


@router.get("")
async def list_vehicles(
    request: Request,
    directory: AppDirectory,
    q: Search = "",
    offset: Offset = 0,
    only: Literal["", "no-unit", "no-contact"] = "",
) -> dict[str, Any]:
    found = find(directory.vehicle_entries, q)
    if only:  # as the checklist counts them, with those that report and were never added
        units = units_of(await request.app.state.fleet.get())
        strangers = [u.vehicle_id for u in units if u.vehicle_id not in directory.vehicles]
        found += [Vehicle(vehicle_id=name) for name in strangers if folded(q) in folded(name)]
        if only == "no-unit":
            wanted = {unit.vehicle_id for unit in units if not unit.working}
        else:
            wanted = set(without_contact([v.vehicle_id for v in found], directory.contacts))
        found = [vehicle for vehicle in found if vehicle.vehicle_id in wanted]
    counts = directory.contact_counts
    return page_of(found, offset, lambda v: v.model_dump() | {"contacts": counts[v.vehicle_id]})


@router.get("/{vehicle_id}")
async def vehicle_page(vehicle_id: Id, store: AppStore, token: Reader) -> dict[str, Any]:
    """Also of one that is not registered: it may report, and have contacts and crashes."""
    stored = await store.hget(keys.VEHICLES, vehicle_id)
    links = map(Link.model_validate_json, await store.hvals(devices.links_key(vehicle_id)))
    contacts = await registry.get_contacts(store, vehicle_id)
    crash_ids = await store.zrevrange(keys.crashes_of(vehicle_id), 0, _CRASHES_SHOWN - 1)
    return {
        "vehicle": registry.parse_vehicle(vehicle_id, stored),
        "registered": stored is not None,
        "links": sorted(links, key=lambda link: link.created),
        "contacts": [shown_contact(contact, token) for contact in contacts],
        "crashes": await get_crashes(store, crash_ids),
        "crash_count": await store.zcard(keys.crashes_of(vehicle_id)),
    }


@router.post("", status_code=201)
async def add_vehicle(token: Operator, cells: Form, store: AppStore) -> Vehicle:
    typed = read_row(vehicle_of, {"vehicle_id": ""} | cells)
    if typed.vehicle_id == CANARY_VEHICLE_ID:
        raise UserError("vehicle_id: is kept for the system's own check")
    return await _save(store, typed, token, is_new=True)


@router.patch("/{vehicle_id}")
async def edit_vehicle(token: Operator, vehicle_id: Id, cells: Form, store: AppStore) -> Vehicle:
    """What the form leaves out stays, so two people may change one vehicle at once."""
    typed = read_row(vehicle_of, cells | {"vehicle_id": vehicle_id})
    return await _save(store, typed, token, is_new=False)


async def _save(store: Store, typed: Vehicle, token: Token, is_new: bool) -> Vehicle:
    def changed(before: Vehicle | None) -> Vehicle:
        if is_new and before:
            raise UserError(f"vehicle_id: {typed.vehicle_id} is already in the list")
        if not is_new and not before:
            raise UserError("someone has removed this vehicle meanwhile")
        return before.model_copy(update=typed.model_dump(exclude_unset=True)) if before else typed

    vehicle, _ = await change_vehicle(store, typed.vehicle_id, changed, token)
    return vehicle


@router.delete("/{vehicle_id}", status_code=204)
async def remove_vehicle(
    token: Operator, vehicle_id: Id, store: AppStore, settings: AppSettings, erase: bool = False
) -> None:
    """With its contacts and links, so that none passes to the next vehicle of that number."""
    try:
        await (erasure.erase_vehicle if erase else _retire)(store, vehicle_id)
    except erasure.CrashStillOpen:
        raise HTTPException(409, _STILL_OPEN) from None
    await erasure.forget_status(Broker.of(settings), vehicle_id)
    log.info("%s removed a vehicle", token.name, extra={"vehicle_id": vehicle_id})


async def _retire(store: Store, vehicle_id: str) -> None:
    async def write(pipe: Pipe) -> None:
        crash_ids = await pipe.zrange(keys.crashes_of(vehicle_id), 0, -1)
        if crash_ids and any(await pipe.zmscore(keys.OPEN_CRASHES, crash_ids)):
            raise erasure.CrashStillOpen
        pipe.multi()
        for table in (keys.VEHICLES, keys.CONTACTS, keys.SIGHTINGS, keys.UNIT_STATUS):
            registry.queue_removal(pipe, table, vehicle_id)
        for index in (keys.AT_SPEED, keys.VANISHED):
            pipe.zrem(index, vehicle_id)
        pipe.delete(devices.links_key(vehicle_id))

    await transact(store, write, keys.crashes_of(vehicle_id))


@router.post("/{vehicle_id}/test", status_code=201)
async def send_a_test(
    token: Operator, vehicle_id: Id, store: AppStore, settings: AppSettings
) -> dict[str, str]:
    crash = await raise_test_call(store, settings, vehicle_id, token.name, time.time())
    log.info("%s sent a test", token.name, extra={"crash_id": crash.crash_id})
    return {"crash_id": crash.crash_id}
