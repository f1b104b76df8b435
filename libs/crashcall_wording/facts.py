"""The values that a template can use."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import CrashEvent, Location, TrackPoint
from crashcall_store.records.handling import Incident
from crashcall_store.records.incidents import Recipient
from crashcall_store.records.standing import standing_of
from crashcall_wording.settings import WordingSettings

TRANSLATED = ("severity", "direction", "vehicle_type")
RESPONDING = ("crew", "dispatch")

_ELSEWHERE_M = 250
_UNSET = dict.fromkeys(("purpose", "news", "code", "link", "keys"))


@dataclass(frozen=True)
class Situation:
    """A crash as it is now, for one person."""

    crash: CrashEvent
    incident: Incident
    to: Recipient
    now_s: float  # Unix time


def position_of(crash: CrashEvent) -> Location | TrackPoint | None:
    """Until the locator has answered, the unit's last fix."""
    located = crash.located_at is not None or crash.status == "located"
    return crash.location if crash.location or located or not crash.track else crash.track[-1]


def facts_of(situation: Situation, settings: WordingSettings) -> dict[str, Any]:
    crash, vehicle, to = situation.crash, situation.incident.vehicle, situation.to
    zone = ZoneInfo(settings.time_zone)
    return {
        **_UNSET,
        "role": to.role,
        "name": to.name,
        "responding": to.role in RESPONDING,
        "sender": settings.sender_name,
        "ring": None if situation.incident.ring == to.phone else situation.incident.ring,
        "vehicle_id": vehicle.vehicle_id,
        "vehicle_type": crash.vehicle_class or crash.vehicle_type,
        "driver": vehicle.driver,
        "plate": vehicle.plate,
        **_when(situation, zone),
        **_where(crash),
        **_impact(crash),
        **_help(situation, zone),
    }


def _when(situation: Situation, zone: ZoneInfo) -> dict[str, Any]:
    local = situation.crash.time.astimezone(zone)
    return {
        "date": local.date().isoformat(),
        "time": f"{local:%H:%M:%S}",
        "zone": local.tzname(),
        "age_min": max(0, int(situation.now_s - local.timestamp()) // 60),
        "now": f"{datetime.fromtimestamp(situation.now_s, zone):%H:%M:%S}",
    }


def _where(crash: CrashEvent) -> dict[str, Any]:
    position, location = position_of(crash), crash.location
    if location:
        age_s = location.age_s
    else:
        age_s = (crash.time - crash.track[-1].time).total_seconds() if position else 0
    return {
        "lat": position and f"{position.lat:.5f}",
        "lon": position and f"{position.lon:.5f}",
        "accuracy_m": _whole(position.accuracy_m if position else None),
        "fix_age_min": max(0, int(age_s // 60)),
        "road": location and location.road,
        "place": location and location.place,
        "doubtful": bool(location and location.doubtful),
        "moving": bool(location and location.moving),
        "corrected": bool(location and location.given_by),
        "impact_position": _impact_position(crash),
    }


def _impact_position(crash: CrashEvent) -> str | None:
    """Others may lie hurt where a vehicle struck before it drove on."""
    location = crash.location
    if location is None or (at := location.impact) is None or crash.trigger != "sensors":
        return None
    elsewhere = distance_m((at.lat, at.lon), (location.lat, location.lon)) > _ELSEWHERE_M
    return f"{at.lat:.5f},{at.lon:.5f}" if elsewhere and not location.doubtful else None


def _impact(crash: CrashEvent) -> dict[str, Any]:
    return {
        "severity": crash.severity,
        "sos": crash.trigger == "sos",
        "sos_pressed": crash.trigger != "sos" and crash.sos_at is not None,
        "reported": crash.trigger == "api",
        "note": crash.note,
        "direction": crash.direction,
        "rollover": crash.rollover,
        "delta_v_kmh": _whole(crash.delta_v_kmh),
        "lower_bound": crash.lower_bound,
        "peak_g": _whole(crash.peak_g),
        "occupants": crash.occupants,
        "injury_risk": crash.injury_risk,
        "vehicles": crash.vehicles_involved or 1,
    }


def _help(situation: Situation, zone: ZoneInfo) -> dict[str, Any]:
    crash, incident = situation.crash, situation.incident
    crew = incident.help.by if incident.help else incident.crew and incident.crew.to
    eta_s = crash.expected_at and crash.expected_at.timestamp() - situation.now_s
    if not incident.help and incident.crew:
        eta_s = incident.crew.eta_s
    return {
        "standing": standing_of(incident, situation.to),
        "crew": crew and crew.label,
        "eta_min": math.ceil(round(eta_s) / 60) if eta_s and eta_s > 0 else None,
        "arrived_time": crash.arrived_at and f"{crash.arrived_at.astimezone(zone):%H:%M}",
        "delayed_crew": incident.delayed and incident.delayed.to.label,
        "taken_over": incident.phase == "acknowledged" and not incident.help,
        "closed_by_time": bool(incident.cancel and incident.cancel.automatic),
        "hospital": crash.hospital and (crash.hospital.name or crash.hospital.responder_id),
        "hospital_min": crash.hospital and math.ceil(crash.hospital.eta_s / 60),
    }


def _whole(value: float | None) -> int | None:
    return None if value is None else round(value)
