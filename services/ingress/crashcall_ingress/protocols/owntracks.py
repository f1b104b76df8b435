"""OwnTracks over HTTP. It has no SOS button, so a tag or a point of interest stands for one."""

from pydantic import Field

from crashcall_ingress.rules import records
from crashcall_ingress.rules.records import APP, Record, time_of
from crashcall_ingress.rules.report import Arrival, BadMessage, Protocol, Report, parse_json
from crashcall_schemas.base import Message
from crashcall_schemas.frame import Reading


class _Message(Message):
    type: str = Field(alias="_type")
    lat: Reading[float] = None
    lon: Reading[float] = None
    acc: Reading[float] = None
    cog: Reading[float] = None
    vel: Reading[float] = None
    tst: Reading[float] = None
    created_at: Reading[float] = None  # given if it is later than the fix
    tag: Reading[str] = None  # stays on every message until it is changed
    poi: Reading[str] = None  # is on one message


def translate(arrival: Arrival) -> Report:
    # The app sends nothing more until a message is accepted, so its other kinds must be.
    if not arrival.body.strip():
        return Report()
    message = parse_json(_Message, arrival.body)
    if message.type == "encrypted":
        raise BadMessage("remove the encryption key in OwnTracks, and use HTTPS instead")
    if message.type != "location":
        return Report()
    fix = records.fix_of(
        message.lat, message.lon, message.acc, message.cog if message.vel else None
    )
    report = records.report_of(APP, [Record(time_of(message.tst, arrival.now_s), fix, message.vel)])
    report.position, report.sos_held = arrival.body, _is_sos(message.tag)
    if report.sos_held or _is_sos(message.poi):
        pressed_s = time_of(message.created_at or message.tst, arrival.now_s)
        report.signals.append(Record(pressed_s, fix, sos=True).signal(APP))
    return report


def _is_sos(label: str | None) -> bool:
    return (label or "").strip().lower() == "sos"


PROTOCOL = Protocol(
    name="owntracks",
    for_responders=True,
    translate=translate,
    answer=b"[]",
    steps=(
        "In OwnTracks' connection settings, set the mode to HTTP and the URL to {url}",
        "Set the monitoring mode to Move.",
        "The tag SOS calls for help, and in an ambulance the tag busy takes it out of service. "
        "The app detects no crashes.",
    ),
)
