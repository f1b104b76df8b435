"""Traccar Client and the OsmAnd protocol: fields in the query, in a form, or as JSON."""

from urllib.parse import parse_qsl

from pydantic import AliasChoices, Field

from crashcall_ingress.rules import records
from crashcall_ingress.rules.records import APP, KMH_PER_M_S, Record, time_of
from crashcall_ingress.rules.report import Arrival, BadMessage, Protocol, Report, parse_json
from crashcall_schemas.base import Message
from crashcall_schemas.distance import KMH_PER_KNOT
from crashcall_schemas.frame import Reading
from crashcall_schemas.unit import Signal

_MAX_FIELDS = 200
_MAX_LOCATIONS = 500
_STALE_S = 120.0


class _Fields(Message):
    timestamp: str | None = None
    lat: Reading[float] = None
    lon: Reading[float] = None
    speed: Reading[float] = None
    heading: Reading[float] = Field(None, validation_alias=AliasChoices("bearing", "heading"))
    accuracy: Reading[float] = None
    valid: Reading[bool] = None
    ignition: Reading[bool] = None
    alarm: str | None = None


class _Coords(Message):
    latitude: Reading[float] = None
    longitude: Reading[float] = None
    accuracy: Reading[float] = None
    speed: Reading[float] = None
    heading: Reading[float] = None


class _Extras(Message):
    alarm: Reading[str] = None


class _Location(_Extras):
    timestamp: Reading[float | str] = None
    coords: Reading[_Coords] = None
    extras: Reading[_Extras] = None


class _Json(Message):
    location: list[_Location] | _Location


def translate(arrival: Arrival) -> Report:
    if not arrival.body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"{", b"[")):
        report = records.report_of(APP, [_from_fields(arrival)])
        report.signals = [_told_apart(press, arrival.now_s) for press in report.signals]
        return report
    found = parse_json(_Json, arrival.body).location
    locations = found if isinstance(found, list) else [found]
    if len(locations) > _MAX_LOCATIONS:
        raise BadMessage(f"more than {_MAX_LOCATIONS} locations")
    return records.report_of(APP, [_from_json(location, arrival.now_s) for location in locations])


def _told_apart(press: Signal, now_s: float) -> Signal:
    """The app dates an SOS by its last fix. In a parked phone, each press would be a repeat."""
    stale = now_s - press.time.timestamp() > _STALE_S
    return press.model_copy(update={"id": f"sos-{now_s:.3f}"}) if stale else press


def _from_fields(arrival: Arrival) -> Record:
    text = f"{arrival.query}&{arrival.body.decode(errors='replace').strip()}"
    try:
        given = dict(parse_qsl(text, max_num_fields=_MAX_FIELDS))
    except ValueError:
        raise BadMessage(f"more than {_MAX_FIELDS} fields") from None
    if "location" in given:
        given["lat"], _, given["lon"] = given["location"].partition(",")
    if not given.keys() & {"timestamp", "lat", "alarm", "id", "deviceid"}:
        raise BadMessage("it has none of Traccar Client's fields, such as lat and lon")
    fields = _Fields.model_validate(given)
    alarm, sos = records.alarms_in(fields.alarm)
    return Record(
        time_of(fields.timestamp, arrival.now_s),
        records.fix_of(fields.lat, fields.lon, fields.accuracy, fields.heading),
        records.possible_speed(fields.speed, KMH_PER_KNOT),
        has_lock=fields.valid is not False,
        ignition=fields.ignition,
        alarm=alarm,
        sos=sos,
    )


def _from_json(location: _Location, now_s: float) -> Record:
    coords, extras = location.coords or _Coords(), location.extras or _Extras()
    alarm, sos = records.alarms_in(location.alarm or extras.alarm)
    return Record(
        time_of(location.timestamp, now_s),
        records.fix_of(coords.latitude, coords.longitude, coords.accuracy, coords.heading),
        records.possible_speed(coords.speed, KMH_PER_M_S),
        alarm=alarm,
        sos=sos,
    )


PROTOCOL = Protocol(
    name="osmand",
    translate=translate,
    steps=(
        "In Traccar Client's settings, set the server URL to {url}",
        "Set the location accuracy to high, and switch tracking on. Any device identifier will do.",
        "The app's SOS button calls for help. The app itself detects no crashes.",
    ),
)
