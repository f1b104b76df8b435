"""Every vehicle and responder as the map draws it, and what is wrong with each unit."""

import asyncio
import time
from typing import Any, NamedTuple

from pydantic_core import to_json

from crashcall_schemas.registry import CANARY_VEHICLE_ID, Responder
from crashcall_schemas.unit import UnitStatus
from crashcall_store import incidents, keys
from crashcall_store.connection import Store
from crashcall_store.positions import get_positions
from crashcall_store.records.positions import Position, Sighting
from crashcall_store.registry import get_responders, parse_vehicle

SILENT_AFTER_S = 120
_TRACKER_SILENT_AFTER_S = 75 * 60
_PAGE_SILENT_AFTER_S = 20
_PAGE = "phone page"
VANISHED = "vanished at speed: ring the driver"

Table = dict[bytes, bytes]


class FleetRow(NamedTuple):
    """Sent as an array, since there may be tens of thousands."""

    id: str
    plate: str | None
    state: str
    faults: list[str]
    seen_s: int | None
    lat: float | None = None
    lon: float | None = None
    heading_deg: float | None = None
    speed_kmh: float | None = None


async def read_fleet(store: Store) -> bytes:
    tables = [await _table(store, key) for key in (keys.VEHICLES, keys.SIGHTINGS, keys.UNIT_STATUS)]
    now_s = time.time()
    vanished = set(await store.zrange(keys.VANISHED, 0, -1))
    units = await asyncio.to_thread(_units, now_s, vanished, *tables)
    responders = await _responders(store, now_s)
    return to_json({"columns": FleetRow._fields, "units": units, "responders": responders})


async def _table(store: Store, key: str) -> Table:
    """In pieces, as one reply this large would hold up the store's other work."""
    return {field: value async for field, value in store.hscan_iter(key, count=1000)}


def _units(
    now_s: float, vanished: set[bytes], vehicles: Table, sightings: Table, statuses: Table
) -> list[FleetRow]:
    return [
        _unit(
            key.decode(),
            parse_vehicle(key.decode(), vehicles[key]).plate if key in vehicles else None,
            Sighting.model_validate_json(sightings[key]) if key in sightings else None,
            UnitStatus.model_validate_json(statuses[key]) if key in statuses else None,
            key in vanished,
            now_s,
        )
        for key in sorted(vehicles.keys() | sightings.keys() | statuses.keys())
        if key.decode() != CANARY_VEHICLE_ID
    ]


def _unit(
    unit_id: str,
    plate: str | None,
    sighting: Sighting | None,
    status: UnitStatus | None,
    vanished: bool,
    now_s: float,
) -> FleetRow:
    seen_s = round(sighting.seen.timestamp()) if sighting else None
    state = _state(status, sighting, vanished, now_s)
    faults = [VANISHED] * vanished + _faults(status, sighting, state)
    head = (unit_id, plate, state, faults, seen_s)
    if fix := sighting and sighting.fix:
        return FleetRow(*head, round(fix.lat, 6), round(fix.lon, 6), fix.heading_deg, fix.speed_kmh)
    return FleetRow(*head)


def _state(
    status: UnitStatus | None, sighting: Sighting | None, vanished: bool, now_s: float
) -> str:
    if status and not status.online:
        return "offline"
    if sighting is None or vanished:
        return "silent" if status or sighting else "unheard"
    usual_s = _TRACKER_SILENT_AFTER_S if sighting.sparse else SILENT_AFTER_S
    limit_s = _PAGE_SILENT_AFTER_S if status and status.mode == _PAGE else usual_s
    return "silent" if now_s - sighting.seen.timestamp() > limit_s else "online"


def _faults(status: UnitStatus | None, sighting: Sighting | None, state: str) -> list[str]:
    """What the unit says of itself, then what the detector finds."""
    own = []
    if status:
        own = [f"{name} {health}" for name, health in status.sensors.items() if health != "ok"]
        own += status.faults
        if status.mode == _PAGE and state != "online" and not own:
            own = ["Not protecting: the phone's page has stopped sending"]
    return [fault[:120] for fault in own[:8]] + (sighting.faults if sighting else [])


async def _responders(store: Store, now_s: float) -> list[dict[str, Any]]:
    positions = await get_positions(store)
    reserved = {key.decode() for key in await store.hkeys(incidents.RESERVATIONS)}
    unregistered = {
        p.responder_id: Responder(
            responder_id=p.responder_id, kind="ambulance", lat=p.lat, lon=p.lon
        )
        for p in positions.values()
    }
    everyone = unregistered | {r.responder_id: r for r in await get_responders(store)}
    return [_marker(r, positions.get(i), i in reserved, now_s) for i, r in everyone.items()]


def _marker(
    responder: Responder, position: Position | None, reserved: bool, now_s: float
) -> dict[str, Any]:
    place = position or responder
    if reserved or (position and position.busy(now_s)):
        state = "busy"
    else:
        state = "stale" if position and not position.live(now_s) else "free"
    return responder.model_dump(exclude={"notify_url"}) | {
        "lat": place.lat,
        "lon": place.lon,
        "state": state,
    }
