"""A crash as a message of the Common Alerting Protocol, version 1.2."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from crashcall_files.exports.history import vehicle_class
from crashcall_schemas.events import ENDED, CrashEvent, Location
from crashcall_schemas.registry import Vehicle

MEDIA_TYPE = "application/cap+xml"
_NAMESPACE = "urn:oasis:names:tc:emergency:cap:1.2"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_MAX_REFERENCES = 50


class Issue(NamedTuple):
    """A revision of a crash that has been given out as CAP."""

    revision: int
    sent: datetime
    cancelled: bool = False


def cap_alert(
    crash: CrashEvent, vehicle: Vehicle, sender: str, sent: datetime, earlier: Sequence[Issue] = ()
) -> bytes:
    """The first message is an Alert. Later ones update or cancel those in `earlier`."""
    kind, replaced = _kind(crash, earlier)
    references = (f"{sender},{_identifier(crash, i.revision)},{_time(i.sent)}" for i in replaced)
    alert = Element("alert", xmlns=_NAMESPACE)
    _add(
        alert,
        identifier=_identifier(crash, crash.revision),
        sender=sender,
        sent=_time(sent),
        status="Test" if crash.trigger in ("test", "canary") else "Actual",
        msgType=kind,
        scope="Restricted",
        restriction="For those who respond to this crash. It holds personal data.",
        references=" ".join(references) or None,
        incidents=crash.crash_id,
    )
    _add_info(alert, crash, vehicle)
    indent(alert)
    document: bytes = tostring(alert, encoding="UTF-8", xml_declaration=True)
    return document + b"\n"


def _kind(crash: CrashEvent, earlier: Sequence[Issue]) -> tuple[str, Sequence[Issue]]:
    if crash.status == "cancelled":
        # A Cancel must name something, so with no earlier message it names the detection.
        detection = Issue(0, crash.detected_at or crash.time)
        return "Cancel", earlier[-_MAX_REFERENCES:] or [detection]
    if not earlier or earlier[-1].cancelled:
        return "Alert", []
    return "Update", earlier[-_MAX_REFERENCES:]


def _add_info(alert: Element, crash: CrashEvent, vehicle: Vehicle) -> None:
    info = SubElement(alert, "info")
    over = crash.status in ENDED
    event = "SOS from a vehicle" if crash.trigger == "sos" else "Road crash"
    _add(
        info,
        language="en",
        category="Rescue",
        event=event,
        responseType="AllClear" if over else None,
        urgency="Past" if over else "Expected" if crash.severity == "minor" else "Immediate",
        severity=crash.severity.capitalize(),
        certainty=_certainty(crash),
        onset=_time(crash.time),
        senderName="Crashcall",
        headline=f"{event}, {crash.severity}: {vehicle.plate or crash.vehicle_id}"[:160],
        description="; ".join(crash.reasons) or None,
    )
    for name, value in _parameters(crash, vehicle).items():
        if value is not None:
            _add(SubElement(info, "parameter"), valueName=name, value=str(value))
    _add_area(info, crash.location)


def _certainty(crash: CrashEvent) -> str:
    if crash.status == "cancelled":
        return "Unlikely"
    return "Likely" if crash.trigger == "sensors" else "Observed"


def _parameters(crash: CrashEvent, vehicle: Vehicle) -> dict[str, object]:
    return {
        "status": crash.status,
        "vehicle_id": crash.vehicle_id,
        "vehicle_type": crash.vehicle_type,
        "vehicle_class": vehicle_class(crash),
        "plate": vehicle.plate,
        "vin": vehicle.vin,
        "driver": vehicle.driver,
        "delta_v_kmh": crash.delta_v_kmh,
        "direction": crash.direction,
        "peak_g": crash.peak_g,
        "rollover": str(crash.rollover).lower(),
        "occupants": crash.occupants,
        "responder_id": crash.assigned_responder_id,
    }


def _add_area(info: Element, place: Location | None) -> None:
    area = SubElement(info, "area")
    if place is None:
        _add(area, areaDesc="Position unknown")
        return
    point = f"{place.lat:.6f},{place.lon:.6f}"
    name = ", ".join(filter(None, [place.road, place.place]))
    _add(area, areaDesc=name or point, circle=f"{point} {(place.accuracy_m or 0) / 1000:.3f}")


def _add(parent: Element, **children: str | None) -> None:
    for tag, text in children.items():
        if text is not None:
            SubElement(parent, tag).text = _NOT_XML.sub("\ufffd", text)


def _identifier(crash: CrashEvent, revision: int) -> str:
    return f"{crash.crash_id}.{revision}"


def _time(time: datetime) -> str:
    """CAP forbids fractions of a second and "Z", and writes UTC as -00:00."""
    return time.isoformat(timespec="seconds").replace("+00:00", "-00:00")
