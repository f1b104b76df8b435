"""Connecting a phone or a tracker, and disconnecting it."""

import logging
import time
from typing import Annotated, Any

import segno
from fastapi import APIRouter, Depends, HTTPException, Request

from crashcall_console.dependencies import AppSettings, AppStore, Operator
from crashcall_console.rules.plain_words import in_plain_words
from crashcall_console.setup.forms import Form
from crashcall_schemas.base import Id
from crashcall_store.connecting import connect_device, revoke_devices
from crashcall_store.devices import unknown_devices
from crashcall_store.records.devices import DeviceKind

log = logging.getLogger(__name__)
router = APIRouter(prefix="/devices")


async def _kind(request: Request, kind: str) -> DeviceKind:
    found: DeviceKind | None = request.app.state.device_kinds.get(kind)
    if found is None:
        raise HTTPException(404, "there is no such kind of unit")
    return found


Kind = Annotated[DeviceKind, Depends(_kind)]


@router.get("/unknown")
async def list_unknown(store: AppStore) -> list[dict[str, Any]]:
    """The trackers that were turned away, newest first."""
    refused = await unknown_devices(store)
    return [{"device_id": name, "heard_s": heard_s} for name, heard_s in refused.items()]


@router.post("/{kind}", status_code=201)
async def connect(
    token: Operator,
    device: Kind,
    cells: Form,
    store: AppStore,
    settings: AppSettings,
    vehicle_id: Id | None = None,
) -> dict[str, Any]:
    """With no vehicle, a Traccar server for all of them."""
    device_id = cells.get("device_id") or None
    if device_id and device.known_by == "imei":
        device_id = device_id.replace(" ", "").replace("-", "")  # as a label groups it
    setup = await connect_device(store, settings, device, vehicle_id, device_id, time.time())
    log.info("%s connected a %s", token.name, device.name, extra={"vehicle_id": vehicle_id})
    return {
        "url": setup.url,
        "steps": list(map(in_plain_words, setup.steps)),
        "warnings": list(map(in_plain_words, setup.warnings)),
        "qr": setup.qr and segno.make_qr(setup.qr).svg_data_uri(scale=4, light="white"),
    }


@router.delete("/{kind}", status_code=204)
async def disconnect(
    token: Operator, device: Kind, store: AppStore, vehicle_id: Id | None = None
) -> None:
    await revoke_devices(store, device, vehicle_id)
    log.info("%s disconnected a %s", token.name, device.name, extra={"vehicle_id": vehicle_id})
