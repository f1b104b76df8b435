"""A test call that is asked for on the server, and not in the cab."""

import secrets

from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, vehicle_fields
from crashcall_store import health, keys
from crashcall_store.connection import Store
from crashcall_store.crashes import queue_change
from crashcall_store.records.positions import Sighting
from crashcall_store.registry import get_contacts, parse_vehicle


async def raise_test_call(
    store: Store, settings: Settings, vehicle_id: str, by: str, now_s: float
) -> CrashEvent:
    """At the vehicle's last position, if it has one. Raises UserError if it would tell nobody."""
    registered = await store.hget(keys.VEHICLES, vehicle_id)
    sighting = await store.hget(keys.SIGHTINGS, vehicle_id)
    if not (registered or sighting or await store.hexists(keys.CONTACTS, vehicle_id)):
        raise UserError(f"there is no vehicle {vehicle_id}")
    if not await get_contacts(store, vehicle_id):
        raise UserError(f"there is nobody to tell: add a desk, or a contact for {vehicle_id}")
    await _require_notifier(store, settings, now_s)
    fix = Sighting.model_validate_json(sighting).fix if sighting else None
    crash = CrashEvent(
        crash_id=secrets.token_hex(8),
        vehicle_id=vehicle_id,
        **vehicle_fields(parse_vehicle(vehicle_id, registered).type),
        time=utc(now_s),
        detected_at=utc(now_s),
        trigger="test",
        severity="severe",  # as a test call from the cab is
        impacts=0,
        reasons=[f"A test call from {by}"],
        track=[fix] if fix else [],
    )
    pipe = store.pipeline()
    crash = queue_change(pipe, "detected", "console", crash)
    await pipe.execute()
    return crash


async def _require_notifier(store: Store, settings: Settings, now_s: float) -> None:
    """Or the test would startle its people whenever the notifier next starts."""
    for check in await health.run_checks(store, settings, now_s):
        if check.name in ("store", "notifier") and check.state == "failing":
            raise UserError(f"no test can be sent. {check.trouble}")
