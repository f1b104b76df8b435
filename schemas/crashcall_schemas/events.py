"""What the services publish: crash events, warnings and rejections."""

from typing import Any, Literal

from pydantic import Field

from crashcall_schemas.base import Id, Latitude, Longitude, Message, Time
from crashcall_schemas.registry import ResponderKind, VehicleType

Severity = Literal["minor", "moderate", "severe"]
Direction = Literal["front", "rear", "left", "right"]
RestingSide = Literal["wheels", "left", "right", "roof"]
InjuryRisk = Literal["low", "raised", "high"]
Stage = Literal["detected", "located", "updated"]
Status = Literal[
    "detected", "located", "countdown", "cancelled", "confirmed", "notified", "acknowledged",
    "closed",
]  # fmt: skip

SEVERITY_RANK: dict[Severity, int] = {"minor": 0, "moderate": 1, "severe": 2}
ENDED: frozenset[Status] = frozenset({"cancelled", "closed"})


class TrackPoint(Message):
    """A fix that the unit sent, on the same clock as the crash's `time`."""

    time: Time
    lat: Latitude
    lon: Longitude
    accuracy_m: float | None = None
    heading_deg: float | None = None
    speed_kmh: float | None = None
    doubt_m: float | None = Field(None, description="How far off other fixes put it, if in doubt.")


class Location(Message):
    """Where help should go."""

    lat: Latitude
    lon: Longitude
    accuracy_m: float | None = Field(None, description="Radius, widened for an old fix.")
    age_s: float = Field(0, description="How long before the impact the fix was taken.")
    heading_deg: float | None = None
    road: str | None = None
    place: str | None = None
    impact: TrackPoint | None = Field(None, description="The best fix around the impact.")
    rest: TrackPoint | None = Field(None, description="Where the vehicle came to rest.")
    doubtful: bool = Field(False, description="Fixes disagree, so the radius has been widened.")
    moving: bool = Field(False, description="The vehicle has not come to rest yet.")
    given_by: str | None = Field(None, description="The operator who set it. No fix then moves it.")
    given_at: Time | None = None


class RankedResponder(Message):
    responder_id: Id
    eta_s: float
    distance_m: float
    method: Literal["road", "straight_line"] = "straight_line"
    kind: ResponderKind = "ambulance"
    name: str | None = None
    lat: Latitude
    lon: Longitude


class CrashEvent(Message):
    """The whole state of a crash. Of two events with one `crash_id`, the higher `revision` wins."""

    crash_id: Id
    vehicle_id: Id
    revision: int = 0
    time: Time = Field(description="Of the impact; the server's if the unit's clock is absurd.")
    unit_time: Time | None = Field(None, description="Of the impact, on the unit's own clock.")
    raised_unit_time: Time | None = Field(
        None, description="When it last got worse, or another impact came, on the unit's clock."
    )
    boot: str | None = Field(None, description="The unit's boot, whose clock those two are on.")
    raised_at: Time | None = Field(None, description="`raised_unit_time`, on the clock of `time`.")
    detected_at: Time | None = Field(None, description="When the server learned of it.")
    status: Status = "detected"
    trigger: Literal["sensors", "sos", "test", "api", "canary"] = Field(
        "sensors", description="`test` is a driver's test call; `canary` the system's own check."
    )
    vehicle_type: Literal["car", "motorcycle"] = Field(
        "car", description="A van, a truck and a bus count as `car`: see `vehicle_class`."
    )
    vehicle_class: str | None = Field(
        None, description="The registry's type, such as `van`. Later releases may add others."
    )
    sos_at: Time | None = Field(None, description="When SOS was last pressed for this crash.")

    severity: Severity
    delta_v_kmh: float | None = None
    direction: Direction | None = None
    rollover: bool = False
    reasons: list[str] = []
    note: str | None = Field(None, description="For the crew, from a caller or an operator.")
    peak_g: float | None = None
    lower_bound: bool = Field(False, description="Delta-V may be more: clipped or cut short.")
    clipped: bool = False
    resting_side: RestingSide | None = None
    impacts: int = 1
    occupants: int | None = None
    speed_kmh: float | None = Field(None, description="Just before the impact.")
    injury_risk: InjuryRisk | None = Field(
        None, description="Of a serious injury. Null where no model applies."
    )
    track: list[TrackPoint] = Field([], description="Fixes around the impact, oldest first.")

    location: Location | None = Field(None, description="Null until located, or if never known.")
    responders: list[RankedResponder] = Field([], description="Fastest first.")
    route: list[tuple[float, float]] = Field([], description="The first responder's [lat, lon]s.")
    hospital: RankedResponder | None = None
    located_at: Time | None = None

    countdown_ends: Time | None = None
    assigned_responder_id: Id | None = Field(None, description="Being paged, or on its way.")
    acknowledged_by: str | None = Field(None, description="Who holds it: a crew, desk or operator.")
    assigned_route: list[tuple[float, float]] = Field(
        [], description="The assigned responder's [lat, lon]s, where it is not the first."
    )
    seen_by: str | None = Field(None, description="The first operator to look. Paging goes on.")
    seen_at: Time | None = None
    help_asked_at: Time | None = Field(None, description="When the driver last asked for help.")
    accepted_at: Time | None = Field(None, description="When someone said that they are going.")
    expected_at: Time | None = Field(None, description="When they should arrive, if that is known.")
    arrived_at: Time | None = None
    ended_at: Time | None = Field(None, description="When it was cancelled or closed.")
    ended_reason: str | None = Field(None, description="Why, if an operator said.")
    delayed_responder_id: Id | None = Field(
        None, description="It accepted, but is overdue, driving away or out of reach."
    )
    linked_crash_ids: list[Id] = Field([], description="Up to 20 others, close in place and time.")
    vehicles_involved: int | None = Field(None, description="In all linked crashes, if over one.")


def vehicle_fields(kind: VehicleType) -> dict[str, Any]:
    """A crash's `vehicle_type`, whose released values cannot grow, and its `vehicle_class`."""
    return {"vehicle_type": "motorcycle" if kind == "motorcycle" else "car", "vehicle_class": kind}


class VehicleWarning(Message):
    """Worth telling the driver and the fleet, but no crash."""

    vehicle_id: Id
    time: Time
    kind: Literal["over_speed"] = "over_speed"
    text: str
    speed_kmh: float | None = None
    limit_kmh: float | None = None


class Rejected(Message):
    """A message that was refused."""

    time: Time
    topic: str
    reason: str
    size_bytes: int
    service: str
    vehicle_id: str | None = None
    count: int = Field(1, description="On the fleet page: how many like it this stands for.")
