"""A crash's vehicle as it was at the time, since drivers change and vehicles are sold."""

from collections.abc import Sequence

from pydantic import BaseModel

from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_schemas.registry import Vehicle
from crashcall_store import incidents, keys
from crashcall_store.connection import Store
from crashcall_store.registry import parse_vehicle


class _Incident(BaseModel):
    vehicle: Vehicle


def recorded_vehicle(incident: bytes | None) -> Vehicle | None:
    """None if the notifier knew nothing of it."""
    vehicle = _Incident.model_validate_json(incident).vehicle if incident else None
    return vehicle if vehicle and (vehicle.plate or vehicle.driver) else None


async def vehicles_of(store: Store, crashes: Sequence[CrashEvent]) -> list[Vehicle]:
    """Those of open crashes follow the registry."""
    if not crashes:
        return []
    rows = await store.hmget(keys.VEHICLES, [crash.vehicle_id for crash in crashes])
    ended = [crash.crash_id for crash in crashes if crash.status in ENDED]
    stored = await store.mget(map(incidents.incident_key, ended)) if ended else []
    recorded = dict(zip(ended, map(recorded_vehicle, stored), strict=True))
    return [
        recorded.get(crash.crash_id) or parse_vehicle(crash.vehicle_id, row)
        for crash, row in zip(crashes, rows, strict=True)
    ]
