"""The open crashes, most urgent first."""

from typing import Any

from crashcall_console.history.recorded import vehicles_of
from crashcall_schemas.events import SEVERITY_RANK, CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.crashes import get_crashes
from crashcall_store.registry import get_responders

MAX_LISTED = 500
_READ_AT_ONCE = 500
_BULKY = {"track", "route", "assigned_route", "responders", "hospital"}


def urgency(crash: CrashEvent) -> tuple[bool, int, int, float]:
    """Real emergencies, of those the ones furthest from help, the worst, the longest waiting."""
    routine = crash.severity == "minor" or crash.trigger == "test"
    stages = (crash.status == "acknowledged", crash.accepted_at, crash.arrived_at)
    progress = max((rank for rank, reached in enumerate(stages, 1) if reached), default=0)
    return routine, progress, -SEVERITY_RANK[crash.severity], crash.time.timestamp()


async def last_event(store: Store) -> str:
    newest = await store.xrevrange(keys.EVENTS, count=1)
    return str(newest[0][0].decode()) if newest else "0-0"


async def read_open_crashes(store: Store) -> dict[str, Any]:
    cursor = await last_event(store)  # first, so that a change meanwhile is not taken as seen
    ids = await store.zrange(keys.OPEN_CRASHES, 0, -1)
    listed: list[CrashEvent] = []
    for start in range(0, len(ids), _READ_AT_ONCE):
        listed += await get_crashes(store, ids[start : start + _READ_AT_ONCE])
        listed = sorted(listed, key=urgency)[:MAX_LISTED]
    return {"cursor": cursor, "crashes": await rows_of(store, listed), "open": len(ids)}


async def rows_of(store: Store, crashes: list[CrashEvent]) -> list[dict[str, Any]]:
    """As a list shows them."""
    crew_ids = [crash.assigned_responder_id for crash in crashes if crash.assigned_responder_id]
    names = {crew.responder_id: crew.name for crew in await get_responders(store, crew_ids)}
    return [
        crash.model_dump(mode="json", exclude=_BULKY)
        | {
            "plate": vehicle.plate,
            "driver": vehicle.driver,
            "crew_name": names.get(crash.assigned_responder_id or ""),
        }
        for crash, vehicle in zip(crashes, await vehicles_of(store, crashes), strict=True)
    ]
