"""A Traccar server's forwarding of positions, or of events, as JSON."""

import contextlib
from dataclasses import replace

from pydantic import Field

from crashcall_ingress.protocols import teltonika
from crashcall_ingress.rules import records
from crashcall_ingress.rules.records import TRACKER, Record, time_of
from crashcall_ingress.rules.report import Arrival, Protocol, Report, parse_json
from crashcall_ingress.rules.traces import Piece, samples_in, trace_blocks
from crashcall_schemas.base import Message
from crashcall_schemas.distance import KMH_PER_KNOT
from crashcall_schemas.frame import Reading

_FRESH_FIX_S = 2.0
_DATED_FIX_S = 3600.0  # an older time may be a receiver's unset clock


class _Attributes(Message):
    alarm: Reading[str] = None
    ignition: Reading[bool] = None
    event: Reading[int] = None
    io247: Reading[int] = None
    io257: Reading[str] = None
    io1412: Reading[int] = None
    io1429: Reading[str] = None
    io1432: Reading[str] = None

    @property
    def teltonika_crash(self) -> bool:
        """Traccar names 247 only for models that it knows, and the other elements never."""
        if self.event in teltonika.CRASH_VECTORS:
            return bool(self.io1429 or self.io1432)
        if self.event == teltonika.FALL:
            return bool(self.io1412)
        return self.event == teltonika.CRASH and teltonika.is_crash(self.io247)


class _Position(Message):
    attributes: Reading[_Attributes] = None
    protocol: Reading[str] = None
    device_time: Reading[float | str] = Field(None, alias="deviceTime")
    fix_time: Reading[float | str] = Field(None, alias="fixTime")
    valid: Reading[bool] = None
    latitude: Reading[float] = None
    longitude: Reading[float] = None
    speed: Reading[float] = None
    course: Reading[float] = None
    accuracy: Reading[float] = None


class _Event(Message):
    attributes: Reading[_Attributes] = None
    time: Reading[float | str] = Field(None, alias="eventTime")


class _Device(Message):
    unique_id: str = Field(alias="uniqueId", coerce_numbers_to_str=True)


class _Forwarded(Message):
    device: _Device
    position: _Position | None = None
    event: _Event | None = None


def translate(arrival: Arrival) -> Report:
    message = parse_json(_Forwarded, arrival.body)
    event = message.event or _Event()
    position = message.position or _Position(deviceTime=event.time)
    attributes = position.attributes or _Attributes()
    alarms = f"{attributes.alarm},{event.attributes and event.attributes.alarm}"
    record = _record(position, attributes, alarms, arrival.now_s)
    *earlier, record = _dated(record, time_of(position.fix_time, record.time_s))
    pieces = []
    with contextlib.suppress(ValueError):
        traced = attributes.event in (teltonika.CRASH, teltonika.TRACE)
        trace = bytes.fromhex(attributes.io257 or "") if traced else b""
        pieces.append(Piece(record, arrival.trace_hz, samples_in(trace)))
    heard = message.position or record.alarm or record.sos  # not "the device has gone offline"
    report = records.report_of(TRACKER, [*earlier, record] if heard else [], trace_blocks(pieces))
    report.device_id = message.device.unique_id.strip()
    return report


def _record(position: _Position, attributes: _Attributes, alarms: str, now_s: float) -> Record:
    alarm, sos = records.alarms_in(alarms)
    if position.protocol == "teltonika":
        alarm |= attributes.teltonika_crash
        sos |= attributes.event == teltonika.PANIC and "general" in alarms  # its name for it
    return Record(
        time_of(position.device_time or position.fix_time, now_s),
        records.fix_of(position.latitude, position.longitude, position.accuracy, position.course),
        records.possible_speed(position.speed, KMH_PER_KNOT),
        has_lock=position.valid is not False,
        ignition=attributes.ignition,
        alarm=alarm,
        sos=sos,
    )


def _dated(record: Record, fix_s: float) -> list[Record]:
    """Traccar gives a message that has no fix the last one's place and speed, as of `fix_s`."""
    age_s = record.time_s - fix_s
    if age_s <= _FRESH_FIX_S or not record.has_lock:
        return [record]
    earlier = [Record(fix_s, record.fix, record.speed_kmh)] if age_s <= _DATED_FIX_S else []
    return [*earlier, replace(record, has_lock=False)]


PROTOCOL = Protocol(
    name="traccar",
    known_by="server",
    translate=translate,
    steps=(
        "Add these lines to Traccar's conf/traccar.xml, and restart it:\n"
        "     <entry key='forward.type'>json</entry>\n"
        "     <entry key='forward.url'>{url}</entry>\n"
        "     <entry key='forward.retry.enable'>true</entry>\n"
        "     <entry key='filter.skipAttributes'>alarm</entry>",
        "Give each vehicle its device's Traccar identifier, in the device_id column of the "
        "vehicles file or with: crashcall connect VEHICLE_ID --kind traccar --device-id ID",
    ),
    qr=None,
)
