"""Crashes that are close in place and time are one event."""

import hashlib

from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.events import CrashEvent

WITHIN_M = 300
WITHIN_S = 180
_LISTED = 20


def can_be_linked(crash: CrashEvent) -> bool:
    return crash.trigger != "test" and crash.location is not None and not crash.location.doubtful


def vehicle_mark(crash: CrashEvent) -> str:
    """Empty for an alarm from a caller, who may be reporting a vehicle that we know of."""
    unknown = crash.trigger == "api" and crash.vehicle_id.startswith("alarm-")
    return "" if unknown else hashlib.sha256(crash.vehicle_id.encode()).hexdigest()[:8]


def link(state: IncidentState) -> None:
    vehicles = len({*state.neighbours.values(), vehicle_mark(state.crash)} - {""})
    state.amend(
        linked_crash_ids=sorted(state.neighbours)[:_LISTED],
        vehicles_involved=vehicles if vehicles > 1 else None,
    )
