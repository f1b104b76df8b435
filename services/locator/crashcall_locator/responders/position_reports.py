"""Reads an ambulance's report of its position: our JSON, or what the OwnTracks app sends."""

import re
from dataclasses import dataclass

from pydantic import Field, ValidationError

from crashcall_locator.settings import LocatorSettings
from crashcall_schemas.base import ID_PATTERN, ID_RULE, Latitude, Longitude, Message, explain, utc
from crashcall_schemas.events import TrackPoint
from crashcall_schemas.limits import MAX_MESSAGE_BYTES, MAX_TIME_S, possible_fix
from crashcall_schemas.registry import ResponderPosition
from crashcall_store.records.positions import Position

_CLOCK_SLACK_S = 120.0
_NO_ACCURACY_M = 1000.0  # for a phone that states 0: it does not know
_PARKED_KMH = 15.0  # the last fix before parking may still show some speed


@dataclass(frozen=True)
class Report:
    """As the ambulance said it, before the track filter."""

    position: Position
    fix: TrackPoint


class BadReport(ValueError):
    """The reason, which goes to the `rejected` topic."""


class _Envelope(Message):
    owntracks_type: str | None = Field(None, alias="_type")


class _Said(ResponderPosition):
    """A report in either format."""

    accuracy_m: float | None = None
    speed_kmh: float | None = None
    parked: bool = False


class _OwnTracks(Message):
    lat: Latitude
    lon: Longitude
    tst: float = Field(ge=0, le=MAX_TIME_S)
    acc: float | None = None
    cog: float | None = None
    vel: float | None = None
    tag: str | None = None
    available: bool = True

    def report(self) -> _Said:
        return _Said(
            lat=self.lat,
            lon=self.lon,
            time=utc(self.tst),
            available=self.available and (self.tag or "").strip().lower() != "busy",
            heading_deg=self.cog if self.vel else None,  # a phone at rest has no course
            accuracy_m=_NO_ACCURACY_M if self.acc is not None and self.acc <= 0 else self.acc,
            speed_kmh=self.vel if self.vel is not None and self.vel >= 0 else None,
            parked=(self.vel or 0) <= _PARKED_KMH,
        )


def read_report(
    responder_id: str,
    payload: bytes,
    now_s: float,
    options: LocatorSettings,
    *,
    retained: bool = False,
) -> Report | None:
    """None for a message that tells nothing of where the ambulance is now."""
    if not re.fullmatch(ID_PATTERN, responder_id):
        raise BadReport(f"the responder's id must be {ID_RULE}")
    report = _parse(payload)
    if report is None or (retained and report.time is None):  # it could be of any age
        return None
    fix = possible_fix(report.lat, report.lon, report.accuracy_m, report.heading_deg)
    if fix is None:
        raise BadReport("the position is 0,0, which receivers send when they have none")
    time_s = report.time.timestamp() if report.time else now_s
    if time_s > now_s + _CLOCK_SLACK_S:
        raise BadReport(f"the time is {time_s - now_s:.0f} s ahead: set the sender's clock")
    time_s = max(0, min(time_s, now_s))
    # A parked phone takes no new fix: it repeats the old one, time and all, to say it is still so.
    true_at_s = now_s if report.parked and not retained else time_s
    position = Position(
        responder_id=responder_id,
        **fix._asdict(),
        available=report.available,
        time=utc(time_s),
        busy_since=None if report.available else utc(now_s),
        live_until=utc(true_at_s + options.stale_s),
        forget_at=utc(true_at_s + max(options.stale_s, options.busy_s)),
    )
    return Report(
        position, TrackPoint(time=utc(time_s), speed_kmh=report.speed_kmh, **fix._asdict())
    )


def _parse(payload: bytes) -> _Said | None:
    if not payload:  # it clears a retained message
        return None
    if len(payload) > MAX_MESSAGE_BYTES:
        raise BadReport(f"a position may have at most {MAX_MESSAGE_BYTES} bytes")
    try:
        match _Envelope.model_validate_json(payload).owntracks_type:
            case None:
                return _Said(**ResponderPosition.model_validate_json(payload).model_dump())
            case "location":
                return _OwnTracks.model_validate_json(payload).report()
            case "encrypted":
                raise BadReport("remove the encryption key in OwnTracks, and use TLS instead")
    except ValidationError as error:
        raise BadReport(explain(error)) from None
    return None  # the app's last will, or another of its messages
