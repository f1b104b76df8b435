"""The values that a template can use."""

import math
from typing import Any
from zoneinfo import ZoneInfo

from crashcall_notifier.rules.state import IncidentState
from crashcall_store.records.incidents import Send

TRANSLATED = ("severity", "direction", "vehicle_type")


def facts_of(state: IncidentState, send: Send) -> dict[str, Any]:
    vehicle, crew = state.incident.vehicle, state.incident.crew
    return {
        "purpose": send.purpose,
        "role": send.to.role,
        "name": send.to.name,
        "vehicle_id": vehicle.vehicle_id,
        "vehicle_type": state.crash.vehicle_type,
        "driver": vehicle.driver,
        "plate": vehicle.plate,
        "crew": crew and crew.to.label,
        "eta_min": math.ceil(crew.eta_s / 60) if crew and crew.eta_s else None,
        **_when(state),
        **_where(state),
        **_impact(state),
    }


def _when(state: IncidentState) -> dict[str, Any]:
    local = state.crash.time.astimezone(ZoneInfo(state.policy.time_zone))
    return {
        "date": local.date().isoformat(),
        "time": f"{local:%H:%M:%S}",
        "zone": local.tzname(),
        "age_min": max(0, int(state.now_s - state.crash.time.timestamp()) // 60),
    }


def _where(state: IncidentState) -> dict[str, Any]:
    position, location = state.position, state.crash.location
    if location:
        age_s = location.age_s
    else:
        age_s = (state.crash.time - state.crash.track[-1].time).total_seconds() if position else 0
    return {
        "lat": position and f"{position.lat:.5f}",
        "lon": position and f"{position.lon:.5f}",
        "accuracy_m": _whole(position.accuracy_m if position else None),
        "fix_age_min": max(0, int(age_s // 60)),
        "road": location and location.road,
        "place": location and location.place,
    }


def _impact(state: IncidentState) -> dict[str, Any]:
    crash = state.crash
    return {
        "severity": crash.severity,
        "sos": crash.trigger == "sos",
        "reported": crash.trigger == "api",
        "direction": crash.direction,
        "rollover": crash.rollover,
        "delta_v_kmh": _whole(crash.delta_v_kmh),
        "lower_bound": crash.lower_bound,
        "peak_g": _whole(crash.peak_g),
        "occupants": crash.occupants,
    }


def _whole(value: float | None) -> int | None:
    return None if value is None else round(value)
