"""Managing vehicles, and erasing their data."""

import logging

from fastapi import APIRouter, HTTPException, Response
from pydantic_core import to_json

from crashcall_console.api.rows import CREATED, fields_of, not_found, put_row, remove_row
from crashcall_console.api.shapes import DEFAULT_LIMIT, Body, IdCursor, Limit, Page, page_of_ids
from crashcall_console.dependencies import AppSettings, AppStore, Operator
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.base import Id, Message
from crashcall_schemas.registry import Vehicle
from crashcall_store import erasure, keys
from crashcall_store.connection import Store
from crashcall_store.devices import links_key
from crashcall_store.registry import queue_vehicles

log = logging.getLogger(__name__)
router = APIRouter(tags=["Vehicles"])


class VehicleBody(Vehicle, Body):
    vehicle_id: Id | None = None  # type: ignore[assignment]


class Erased(Message):
    crashes: int


@router.get("/vehicles")
async def list_vehicles(
    store: AppStore, cursor: IdCursor = "", limit: Limit = DEFAULT_LIMIT
) -> Page[Vehicle]:
    ids, after = page_of_ids(map(bytes.decode, await store.hkeys(keys.VEHICLES)), cursor, limit)
    stored = await store.hmget(keys.VEHICLES, ids) if ids else []
    return Page(items=[Vehicle.model_validate_json(v) for v in stored if v], next_cursor=after)


@router.get("/vehicles/{vehicle_id}")
async def get_a_vehicle(vehicle_id: Id, store: AppStore) -> Vehicle:
    if stored := await store.hget(keys.VEHICLES, vehicle_id):
        return Vehicle.model_validate_json(stored)
    raise not_found("vehicle_id")


@router.put("/vehicles/{vehicle_id}", responses=CREATED)
async def put_a_vehicle(
    vehicle_id: Id, body: VehicleBody, response: Response, store: AppStore, token: Operator
) -> Vehicle:
    vehicle = Vehicle(**fields_of(body, "vehicle_id", vehicle_id))
    if other_id := await _other_with_its_device(store, vehicle):
        raise HTTPException(409, f"device_id: it is already that of vehicle {other_id}")
    response.status_code = await put_row(
        store, keys.VEHICLES, vehicle_id, lambda pipe: queue_vehicles(pipe, [vehicle]), token
    )
    return vehicle


async def _other_with_its_device(store: Store, vehicle: Vehicle) -> str | None:
    if vehicle.device_id:
        quoted = to_json(vehicle.device_id)  # spares parsing the whole fleet
        async for _, stored in store.hscan_iter(keys.VEHICLES, count=1000):
            other = Vehicle.model_validate_json(stored) if quoted in stored else vehicle
            if other.device_id == vehicle.device_id and other.vehicle_id != vehicle.vehicle_id:
                return other.vehicle_id
    return None


@router.delete("/vehicles/{vehicle_id}", status_code=204)
async def remove_a_vehicle(vehicle_id: Id, store: AppStore, token: Operator) -> Response:
    """Only its registration and its devices' links: its contacts and crashes stay."""
    pipe = store.pipeline().delete(links_key(vehicle_id))
    return await remove_row(pipe, keys.VEHICLES, "vehicle_id", vehicle_id, token)


@router.delete("/vehicles/{vehicle_id}/data")
async def erase_its_data(
    vehicle_id: Id, store: AppStore, settings: AppSettings, token: Operator
) -> Erased:
    """Its registration, contacts, position, crashes and events. 409 while it has an open crash."""
    try:
        crashes = await erasure.erase_vehicle(store, vehicle_id)
    except erasure.CrashStillOpen as error:
        raise HTTPException(409, f"vehicle_id: {error}") from None
    await erasure.forget_status(Broker.of(settings), vehicle_id)
    log.info("%s erased a vehicle's data", token.name, extra={"vehicle_id": vehicle_id})
    return Erased(crashes=crashes)
