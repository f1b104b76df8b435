"""Raising an alarm at a position, for callers with no sensors of their own."""

import hashlib
import logging
import secrets
import time
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException, Response
from pydantic import Field

from crashcall_console.api.action_request import MAX_CREW_NOTE
from crashcall_console.api.shapes import Body, require_real_position
from crashcall_console.dependencies import AppStore, Operator
from crashcall_schemas.base import Id, Latitude, Longitude, utc
from crashcall_schemas.events import CrashEvent, Severity, TrackPoint, vehicle_fields
from crashcall_schemas.limits import MAX_ACCURACY_M, MAX_OCCUPANTS
from crashcall_schemas.registry import Vehicle
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store, transact
from crashcall_store.crashes import parse_crash, queue_change
from crashcall_store.registry import get_vehicle

log = logging.getLogger(__name__)
router = APIRouter(tags=["Alarms"])

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="A repeat with the same key and token name raises no second alarm.",
    ),
]


class Alarm(Body):
    lat: Latitude = Field(strict=True, examples=[42.5063])
    lon: Longitude = Field(strict=True, examples=[1.5218])
    accuracy_m: float | None = Field(None, gt=0, le=MAX_ACCURACY_M)
    severity: Severity = "severe"
    vehicle_id: Id | None = Field(None, description="Its contacts are told too.")
    occupants: int | None = Field(None, ge=0, le=MAX_OCCUPANTS)
    note: str | None = Field(
        None, max_length=MAX_CREW_NOTE, description="Told to the crew, by text and call."
    )


@router.post(
    "/alarms",
    status_code=201,
    responses={200: {"model": CrashEvent, "description": "A repeat: the crash as it is now."}},
)
async def raise_an_alarm(
    alarm: Alarm, response: Response, store: AppStore, token: Operator, key: IdempotencyKey = None
) -> CrashEvent:
    """It becomes a crash with `trigger` `api`, and is located and dispatched as any other."""
    require_real_position(alarm.lat, alarm.lon)
    crash_id = _digest(f"{token.name}\n{key or secrets.token_hex()}")
    # An id of its own, so that unrelated alarms are never taken for one stuck unit.
    vehicle = await get_vehicle(store, alarm.vehicle_id or f"alarm-{crash_id[:8]}")
    crash = crash_of(alarm, crash_id, vehicle, token.name, time.time())
    crash, new = await _store_once(
        store, crash, _digest(alarm.model_dump_json(exclude_defaults=True))
    )
    if new:
        log.info("%s raised an alarm", token.name, extra={"crash_id": crash_id})
    response.status_code = 201 if new else 200
    response.headers["Location"] = f"/api/v1/crashes/{crash_id}"
    return crash


def crash_of(alarm: Alarm, crash_id: str, vehicle: Vehicle, by: str, now_s: float) -> CrashEvent:
    now = utc(now_s)
    return CrashEvent(
        crash_id=crash_id,
        vehicle_id=vehicle.vehicle_id,
        **vehicle_fields(vehicle.type),
        time=now,
        detected_at=now,
        trigger="api",
        severity=alarm.severity,
        occupants=alarm.occupants,
        note=alarm.note,
        reasons=[f"raised by {by}", *filter(None, [alarm.note])],
        track=[TrackPoint(time=now, lat=alarm.lat, lon=alarm.lon, accuracy_m=alarm.accuracy_m)],
    )


async def _store_once(store: Store, crash: CrashEvent, asked: str) -> tuple[CrashEvent, bool]:
    """The stored crash, and whether this call stored it."""
    crash_key, asked_key = keys.crash(crash.crash_id), keys.crash_part(crash.crash_id, "alarm")

    async def write(pipe: Pipe) -> tuple[CrashEvent, bool]:
        stored, first_asked = await pipe.mget(crash_key, asked_key)
        if earlier := parse_crash(stored):
            if first_asked != asked.encode():
                raise HTTPException(409, "Idempotency-Key: was used for a different alarm")
            return earlier, False
        pipe.multi()
        pipe.set(asked_key, asked)
        return queue_change(pipe, "detected", "console", crash), True

    return await transact(store, write, crash_key)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
