"""Forgets crashes and vehicles once their time is up."""

import logging

from crashcall_runtime import keys
from crashcall_runtime.crashes import get_crashes
from crashcall_runtime.erasure import erase_crashes
from crashcall_runtime.fleet import Sighting
from crashcall_runtime.store import Store
from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_schemas.unit import UnitStatus

log = logging.getLogger(__name__)

DAY_S = 86400
_OPEN_KEPT_S = 7 * DAY_S  # however short the retention, help may still be on its way
_SILENT_KEPT_S = 30 * DAY_S
_BATCH = 1000


def has_expired(crash: CrashEvent, retention_s: float, now_s: float) -> bool:
    """Counted from when we learned of it, as a unit may deliver a crash days late."""
    age_s = now_s - max(crash.time, crash.detected_at or crash.time).timestamp()
    return age_s > retention_s and (crash.status in ENDED or age_s > _OPEN_KEPT_S)


async def expire_crashes(store: Store, retention_s: float, now_s: float) -> None:
    kept = 0
    while ids := await store.zrangebyscore(keys.CRASHES, "-inf", now_s - retention_s, kept, _BATCH):
        crashes = await get_crashes(store, ids)
        expired = {c.crash_id: c.vehicle_id for c in crashes if has_expired(c, retention_s, now_s)}
        if expired:
            await erase_crashes(store, expired)
            log.info("erased %d crashes that were past their retention", len(expired))
        kept += len(ids) - len(expired)


async def forget_silent_vehicles(store: Store, retention_s: float, now_s: float) -> None:
    """Their last position and status go. The registry is the operator's, and stays."""
    before_s = now_s - min(retention_s, _SILENT_KEPT_S)
    sighted, silent = set(), []
    async for vehicle_id, stored in store.hscan_iter(keys.SIGHTINGS, count=_BATCH):
        sighted.add(vehicle_id)
        if Sighting.model_validate_json(stored).seen.timestamp() < before_s:
            silent.append(vehicle_id)
    async for vehicle_id, stored in store.hscan_iter(keys.UNIT_STATUS, count=_BATCH):
        # The broker hands a forgotten vehicle's retained last will to each new detector.
        if vehicle_id not in sighted and not UnitStatus.model_validate_json(stored).online:
            silent.append(vehicle_id)
    if silent:
        pipe = store.pipeline()
        await pipe.hdel(keys.SIGHTINGS, *silent).hdel(keys.UNIT_STATUS, *silent).execute()
