"""Who is who: vehicles, the people to tell, and those who respond."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from crashcall_schemas.base import Id, Latitude, Longitude, Message, Time

VehicleType = Literal["car", "motorcycle", "van", "truck", "bus"]
UnitKind = Literal["fixed", "phone"]
Role = Literal["family", "owner", "driver", "dispatch"]
ResponderKind = Literal["ambulance", "station", "hospital"]
Algorithm = Literal[
    "fusion", "vitals", "threshold", "chi-square", "obd", "rollover", "moto-ecall", "elm"
]
Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]

ALL_VEHICLES = "*"
CANARY_VEHICLE_ID = "crashcall.canary"  # its crashes are the system's own check

Name = Annotated[str, Field(min_length=1, max_length=120)]
Phone = Annotated[str, Field(pattern=r"^\+[1-9][0-9]{6,14}$", description="E.164.")]
Email = Annotated[str, Field(pattern=r"^[^@\s<>,;]+@[^@\s<>,;]+\.[^@\s<>,;]+$", max_length=254)]
Language = Annotated[str, Field(pattern=r"^[a-z]{2,3}(-[A-Za-z0-9]{2,8})?$")]
DeviceId = Annotated[str, Field(pattern=r"^\S+$", max_length=64)]
NotifyUrl = Annotated[
    str,
    Field(
        pattern=r"^[A-Za-z][A-Za-z0-9]*://\S+$",
        max_length=1000,
        description="An Apprise URL. It often holds a secret.",
    ),
]


class Vehicle(Message):
    vehicle_id: Id
    type: VehicleType = "car"
    plate: Name | None = None
    driver: Name | None = None
    vin: Annotated[str, Field(min_length=1, max_length=32)] | None = None
    speed_limit_kmh: Annotated[float, Field(gt=0, le=500)] | None = None
    forward: Axis | None = Field(None, description="The unit's forward axis; learned if unset.")
    algorithms: list[Algorithm] = Field([], description="Published methods run beside `fusion`.")
    unit: UnitKind = Field("fixed", description="A `phone` may be loose, handled or carried.")
    device_id: DeviceId | None = Field(None, description="A tracker's IMEI, or Traccar's uniqueId.")


class Contact(Message):
    vehicle_id: Id | Literal["*"]
    role: Role
    name: Name | None = None
    phone: Phone | None = None
    email: Email | None = None
    language: Language | None = None
    notify_url: NotifyUrl | None = None

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if not (self.phone or self.email or self.notify_url):
            raise ValueError("a contact needs a phone or an email, or a notify_url")
        return self


class Responder(Message):
    responder_id: Id
    kind: ResponderKind
    lat: Latitude
    lon: Longitude
    name: Name | None = None
    phone: Phone | None = None
    language: Language | None = None
    notify_url: NotifyUrl | None = None


class ResponderPosition(Message):
    """An ambulance's report of where it is."""

    lat: Latitude
    lon: Longitude
    time: Time | None = Field(None, description="Of the fix; the time of arrival if unset.")
    available: bool = True
    heading_deg: float | None = None
