"""The eCall minimum set of data (EN 15722). We write version 3, and read versions 2 and 3."""

import re
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

import asn1tools
from pydantic import Field

from crashcall_files.exports.history import vehicle_class
from crashcall_schemas.base import Message, Time, utc
from crashcall_schemas.events import CrashEvent, Location
from crashcall_schemas.registry import Vehicle

MAX_BYTES = 140
UNKNOWN_VIN = "0" * 17

_VIN = re.compile(r"[0-9A-HJ-NPR-Z]{17}")
_MAS_PER_DEGREE = 3_600_000
_MAS_PER_STEP = 100
_UNKNOWN_ANGLE = 2**31 - 1
_UNKNOWN_BYTE = 255
_TRUSTED_M = 150
_FRESH_S = 5
# The registry has no weights, so a truck and a bus take the heavier of their two categories.
_CATEGORIES = {"motorcycle": "L3e", "van": "N1", "truck": "N3", "bus": "M3"}

Point = tuple[float, float]
Fields = dict[str, Any]


class Msd(Message):
    """An MSD in everyday units. What it marks as unknown is null."""

    version: int = 3
    message_id: int = 1
    automatic: bool
    test_call: bool
    position_trusted: bool
    vehicle_type: str = Field(description="The EU category, such as M1 (a car) or L3e.")
    vin: str
    propulsion: list[str] = []
    time: Time | None
    lat: float | None
    lon: float | None
    heading_deg: int | None
    recent_positions: list[Point] = Field([], description="[lat, lon] of N1, then N2.")
    occupants: int | None = None
    additional_oid: str | None = Field(None, description="In hex, like `additional_data`.")
    additional_data: str | None = None


def encode_crash(crash: CrashEvent, vehicle: Vehicle) -> bytes:
    return encode(msd_of(crash, vehicle))


def msd_of(crash: CrashEvent, vehicle: Vehicle) -> Msd:
    place = crash.location
    vin = re.sub(r"[\s-]", "", vehicle.vin or "").upper()
    heading_deg = place.heading_deg if place else None
    before = [(point.lat, point.lon) for point in crash.track if point.time <= crash.time]
    here = (place.lat, place.lon) if place else None
    return Msd(
        automatic=crash.trigger == "sensors",
        test_call=crash.trigger in ("test", "canary"),
        position_trusted=place is not None and _trusted(place),
        vehicle_type=_CATEGORIES.get(vehicle_class(crash), "M1"),
        vin=vin if _VIN.fullmatch(vin) else UNKNOWN_VIN,
        time=crash.time,
        lat=place.lat if place else None,
        lon=place.lon if place else None,
        heading_deg=None if heading_deg is None else round(heading_deg / 2) * 2 % 360,
        recent_positions=[p for p in dict.fromkeys(reversed(before)) if here and p != here][:2],
        occupants=crash.occupants,
    )


def _trusted(place: Location) -> bool:
    if place.accuracy_m is None:
        return place.age_s <= _FRESH_S
    return place.accuracy_m <= _TRUSTED_M


def encode(msd: Msd) -> bytes:
    time_s = int(msd.time.timestamp()) if msd.time else 0
    n1, n2 = _steps(msd)
    core = {
        "id": msd.message_id,
        "automatic": msd.automatic,
        "test": msd.test_call,
        "trusted": msd.position_trusted,
        "category": msd.vehicle_type.lower(),
        "vin": msd.vin,
        "propulsion": dict.fromkeys(msd.propulsion, True),
        "time": time_s if 0 < time_s < 2**32 else 0,
        "lat": _UNKNOWN_ANGLE if msd.lat is None else round(msd.lat * _MAS_PER_DEGREE),
        "lon": _UNKNOWN_ANGLE if msd.lon is None else round(msd.lon * _MAS_PER_DEGREE),
        "direction": _UNKNOWN_BYTE if msd.heading_deg is None else msd.heading_deg // 2,
        "n1": n1,
        "n2": n2,
    }
    if msd.occupants is not None:
        core["occupants"] = min(max(msd.occupants, 0), _UNKNOWN_BYTE - 1)
    message: Fields = {"core": core}
    if msd.additional_oid is not None:
        oid, data = bytes.fromhex(msd.additional_oid), bytes.fromhex(msd.additional_data or "")
        message["additional"] = {"oid": oid, "data": data}
    body: bytes = _codec().encode("Version3", message, check_constraints=True)
    return bytes([3, len(body)]) + body


def _steps(msd: Msd) -> list[Fields]:
    """Version 3 always has two, so one that is unknown or out of reach stays where it was."""
    steps = []
    if msd.lat is not None and msd.lon is not None:
        for (lat, lon), (next_lat, next_lon) in pairwise(
            [(msd.lat, msd.lon), *msd.recent_positions]
        ):
            north, east = (
                round(_wrapped(degrees) * _MAS_PER_DEGREE / _MAS_PER_STEP)
                for degrees in (next_lat - lat, next_lon - lon)
            )
            if not (-512 <= north <= 511 and -512 <= east <= 511):
                break
            steps.append({"north": north, "east": east})
    return [*steps, {"north": 0, "east": 0}, {"north": 0, "east": 0}][:2]


def decode_hex(text: str) -> Msd:
    """Takes hex as people paste it: in either case, with spaces, colons or 0x."""
    digits = re.sub(r"(?i)0x|[\s:,-]", "", text)
    if not re.fullmatch(r"(?:[0-9A-Fa-f]{2})+", digits):
        raise ValueError("an MSD is written as pairs of hex digits")
    return decode(bytes.fromhex(digits))


def decode(data: bytes) -> Msd:
    """Raises ValueError with the cause. Modems pad an MSD to 140 bytes, which is ignored."""
    if not 2 <= len(data) <= MAX_BYTES:
        raise ValueError(f"an MSD has 2 to {MAX_BYTES} bytes, and this has {len(data)}")
    version, length = data[:2]
    if version not in (2, 3):
        raise ValueError(f"this MSD is of version {version}; versions 2 and 3 can be read")
    start = 2
    if length & 0x80:  # PER takes two bytes for a length above 127
        start, length = 3, int.from_bytes(data[1:3]) & 0x3FFF
    body = data[start : start + length]
    if len(body) < length:
        raise ValueError(f"the MSD is cut short: it has {len(body)} of its {length} bytes")
    try:
        message = _codec().decode(f"Version{version}", body)
    except (asn1tools.Error, NotImplementedError, ValueError) as error:
        raise ValueError(f"not a valid MSD: {error}") from None
    return _in_everyday_units(version, message["core"], message.get("additional"))


def _in_everyday_units(version: int, core: Fields, additional: Fields | None) -> Msd:
    known = abs(core["lat"]) <= 90 * _MAS_PER_DEGREE and abs(core["lon"]) <= 180 * _MAS_PER_DEGREE
    here, *recent = _positions(core) if known else [(None, None)]
    category = core["category"] or "other"  # None is a category newer than we know
    return Msd(
        version=version,
        message_id=core["id"],
        automatic=core["automatic"],
        test_call=core["test"],
        position_trusted=core["trusted"],
        vehicle_type=category if category == "other" else category.upper().replace("E", "e"),
        vin=core["vin"],
        propulsion=[kind for kind, present in core["propulsion"].items() if present],
        time=utc(core["time"]) if core["time"] else None,
        lat=here[0],
        lon=here[1],
        heading_deg=core["direction"] * 2 if core["direction"] < 180 else None,
        recent_positions=recent,
        occupants=None if core.get("occupants") == _UNKNOWN_BYTE else core.get("occupants"),
        additional_oid=additional["oid"].hex().upper() if additional else None,
        additional_data=additional["data"].hex().upper() if additional else None,
    )


def _positions(core: Fields) -> list[Any]:
    """Where the vehicle is, then where it was. Each step leads back from the one before."""
    points = [(core["lat"], core["lon"])]
    for step in (core[name] for name in ("n1", "n2") if name in core and "n1" in core):
        lat, lon = points[-1]
        points.append((lat + step["north"] * _MAS_PER_STEP, lon + step["east"] * _MAS_PER_STEP))
    return [
        (round(lat / _MAS_PER_DEGREE, 8), round(_wrapped(lon / _MAS_PER_DEGREE), 8))
        for lat, lon in points
    ]


def _wrapped(degrees: float) -> float:
    return degrees if abs(degrees) <= 180 else (degrees + 180) % 360 - 180


@cache
def _codec() -> Any:
    return asn1tools.compile_string(files(__package__).joinpath("msd.asn").read_text(), "uper")
