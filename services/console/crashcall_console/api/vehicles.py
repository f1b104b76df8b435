"""Managing vehicles, and erasing their data."""

import logging
from collections.abc import Callable

from fastapi import APIRouter, HTTPException, Response
from pydantic_core import to_json

from crashcall_console.api.rows import CREATED, fields_of, kept, not_found, remove_row
from crashcall_console.api.shapes import DEFAULT_LIMIT, Body, IdCursor, Limit, Page, page_of_ids
from crashcall_console.auth.tokens import Token
from crashcall_console.dependencies import AppSettings, AppStore, Operator
from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.base import Id, Message
from crashcall_schemas.registry import Vehicle
from crashcall_store import erasure, keys
from crashcall_store.connection import Pipe, Store, transact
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
    """`unit` and `device_id` stay as they are unless they are given."""
    fields = fields_of(body, "vehicle_id", vehicle_id)

    def changed(before: Vehicle | None) -> Vehicle:
        return Vehicle(**fields | kept(before, body, "unit", "device_id"))

    try:
        vehicle, existed = await change_vehicle(store, vehicle_id, changed, token)
    except UserError as error:
        raise HTTPException(409, str(error)) from None
    response.status_code = 200 if existed else 201
    return vehicle


async def change_vehicle(
    store: Store, vehicle_id: str, change: Callable[[Vehicle | None], Vehicle], token: Token
) -> tuple[Vehicle, bool]:
    """The vehicle as it now is, and whether it was registered before."""

    async def write(pipe: Pipe) -> tuple[Vehicle, bool]:
        stored = await pipe.hget(keys.VEHICLES, vehicle_id)
        before = Vehicle.model_validate_json(stored) if stored else None
        vehicle = change(before)
        if vehicle.device_id and vehicle.device_id != (before and before.device_id):
            await _require_free(pipe, vehicle.device_id)
        pipe.multi()
        queue_vehicles(pipe, [vehicle])
        return vehicle, before is not None

    result: tuple[Vehicle, bool] = await transact(store, write, keys.VEHICLES)
    log.info("%s set %s in %s", token.name, vehicle_id, keys.VEHICLES)
    return result


async def _require_free(pipe: Pipe, device_id: str) -> None:
    quoted = to_json(device_id)  # spares parsing the whole fleet
    async for _, stored in pipe.hscan_iter(keys.VEHICLES, count=1000):
        if (
            quoted in stored
            and (other := Vehicle.model_validate_json(stored)).device_id == device_id
        ):
            raise UserError(f"device_id: it is already that of vehicle {other.vehicle_id}")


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
