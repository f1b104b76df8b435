"""Connecting a device to a vehicle, and cutting it off. For the command line and the console."""

import re
from urllib.parse import urlsplit

from pydantic import ValidationError

from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings
from crashcall_schemas.base import explain
from crashcall_schemas.registry import CANARY_VEHICLE_ID, Vehicle
from crashcall_store import devices, keys, registry
from crashcall_store.connection import Pipe, Store, transact
from crashcall_store.records.devices import FLEET, DeviceKind, Setup

_LOCAL_HOSTS = ("127.0.0.1", "::1", "localhost")


async def connect_device(
    store: Store,
    settings: Settings,
    kind: DeviceKind,
    vehicle_id: str | None,
    device_id: str | None,
    now_s: float,
) -> Setup:
    """Registers the vehicle too, if it is new. Raises UserError, and then changes nothing."""
    port = await _tracker_port(store, settings) if kind.known_by == "imei" else None

    async def write(pipe: Pipe) -> Setup:
        vehicle, warnings = await _vehicle_with(pipe, kind, vehicle_id, device_id)
        needs_link = kind.known_by == "link" or vehicle_id is None
        earlier = await devices.links_of(pipe, vehicle_id, kind.name) if needs_link else []
        pipe.multi()
        setup = Setup(kind=kind.name, vehicle_id=vehicle_id, warnings=warnings)
        if vehicle:
            registry.queue_vehicles(pipe, [vehicle])
        if vehicle and vehicle.device_id:
            devices.queue_adopted(pipe, vehicle.device_id)
            setup = setup.model_copy(update={"device_id": vehicle.device_id})
        if needs_link:
            secret = devices.queue_link(pipe, vehicle_id, kind.name, earlier, now_s)
            url = f"{settings.console_url}/in/{kind.name}/{vehicle_id or FLEET}/{secret}"
            return _with_steps(setup, kind, _link_warnings(url, len(earlier)), url=url)
        if port:
            host = urlsplit(settings.console_url).hostname
            return _with_steps(setup, kind, _address_warnings(host), host=host, port=port)
        return setup

    return await transact(store, write, keys.VEHICLES)


async def revoke_devices(store: Store, kind: DeviceKind, vehicle_id: str | None) -> int:
    """Ends a vehicle's links of this kind, or takes its device_id away. Returns how many went."""
    if kind.known_by == "link" or vehicle_id is None:
        _check_vehicle_id(kind, vehicle_id)
        links = await devices.links_of(store, vehicle_id, kind.name)
        return await store.hdel(devices.links_key(vehicle_id), *links) if links else 0

    async def write(pipe: Pipe) -> int:
        vehicle = _checked(vehicle_id, await pipe.hget(keys.VEHICLES, vehicle_id))
        pipe.multi()
        if vehicle.device_id:
            registry.queue_vehicles(pipe, [vehicle.model_copy(update={"device_id": None})])
        return int(bool(vehicle.device_id))

    return await transact(store, write, keys.VEHICLES)


async def _tracker_port(store: Store, settings: Settings) -> int:
    if port := await store.get(devices.TRACKER_PORT) or settings.tracker_port:
        return int(port)
    raise UserError("nothing listens for trackers: set CRASHCALL_TRACKER_PORT, and start again")


def _check_vehicle_id(kind: DeviceKind, vehicle_id: str | None) -> None:
    if vehicle_id is None and kind.known_by != "server":
        raise UserError(f"name the vehicle that this {kind.name} unit is in")
    if vehicle_id == CANARY_VEHICLE_ID:
        raise UserError(f"{vehicle_id} is reserved for the system's own check")


async def _vehicle_with(
    pipe: Pipe, kind: DeviceKind, vehicle_id: str | None, device_id: str | None
) -> tuple[Vehicle | None, list[str]]:
    """The vehicle's row with this unit in it, and any warnings. None if there is none to write."""
    _check_vehicle_id(kind, vehicle_id)
    if vehicle_id is None:
        if device_id:
            raise UserError("name the vehicle that has this device id")
        return None, []
    stored = await pipe.hget(keys.VEHICLES, vehicle_id)
    if not stored and kind.for_responders and await pipe.hexists(keys.RESPONDERS, vehicle_id):
        return None, []
    before = _checked(vehicle_id, stored)
    vehicle = _checked(
        vehicle_id, stored, unit=kind.unit or before.unit, device_id=device_id or before.device_id
    )
    await _check_device_id(pipe, kind, vehicle)
    warnings = []
    if not stored:
        warnings.append(f"{vehicle_id} was not registered. It is now, with no plate or driver.")
    if before.device_id not in (None, vehicle.device_id):
        warnings.append(f"Its earlier device, {before.device_id}, is refused from now on.")
    if stored and vehicle.unit != before.unit:
        warnings.append(f"All its samples are now judged as those of a {vehicle.unit} unit.")
    return vehicle, warnings


def _checked(vehicle_id: str, stored: bytes | None, **changes: object) -> Vehicle:
    try:
        known = registry.parse_vehicle(vehicle_id, stored)
        return Vehicle.model_validate(known.model_dump() | changes)
    except ValidationError as error:
        raise UserError(explain(error)) from None


async def _check_device_id(pipe: Pipe, kind: DeviceKind, vehicle: Vehicle) -> None:
    device_id = vehicle.device_id
    if kind.known_by == "imei" and not re.fullmatch("[0-9]{15}", device_id or ""):
        raise UserError("the device id must be the tracker's IMEI: the 15 digits on its label")
    if kind.known_by == "server" and not device_id:
        raise UserError("give the device id, which Traccar calls the identifier")
    for row in await pipe.hvals(keys.VEHICLES) if device_id else []:
        other = Vehicle.model_validate_json(row)
        if other.device_id == device_id and other.vehicle_id != vehicle.vehicle_id:
            raise UserError(f"{device_id} is in {other.vehicle_id}: revoke it there first")


def _with_steps(setup: Setup, kind: DeviceKind, warnings: list[str], **address: object) -> Setup:
    values = {"vehicle_id": setup.vehicle_id, **address}
    words = {
        "steps": [step.format_map(values) for step in kind.steps],
        "qr": kind.qr and kind.qr.format_map(values),
        "warnings": setup.warnings + warnings,
    }
    return setup.model_copy(update=address | words)


def _address_warnings(host: str | None) -> list[str]:
    if host in _LOCAL_HOSTS:
        return ["Only this machine can reach that address. Set CRASHCALL_PUBLIC_URL."]
    return []


def _link_warnings(url: str, earlier: int) -> list[str]:
    warnings = _address_warnings(urlsplit(url).hostname)
    if not warnings and not url.startswith("https:"):
        warnings.append("Without HTTPS the secret travels in clear, and a page gets no sensors.")
    if earlier >= devices.MAX_LINKS:
        warnings.append(f"Only the newest {devices.MAX_LINKS} links work, so the oldest has ended.")
    elif earlier:
        warnings.append("The links that were made earlier still work, until they are revoked.")
    return warnings
