"""Latitudes and longitudes as people type them, and the ones that look swapped."""

import math
import re
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from crashcall_files.tables.notes import shown
from crashcall_files.tables.numbers import parse_number

Point = tuple[float, float]

_SIDE = re.compile(r"([NSEW]?) ?(.*?) ?([NSEW]?)", re.IGNORECASE)
_SEXAGESIMAL = re.compile(r"(-?)(\d+) ?[°º] ?([\d.]+) ?['′’] ?(?:([\d.]+) ?(?:[\"″”]|'')?)?")
_WKT = re.compile(r"(?i)(?:SRID=\d+;)?(?:MULTI)?(?:POINT|POLYGON) ?Z?M? ?\((.*)\)")
_DECIMAL = r"[-+−]?\d{1,3}\.\d+"
_PAIRS = (
    re.compile(rf"(?:.*[(\[]|geo:)? ?({_DECIMAL})°? ?[,; ] ?({_DECIMAL})°? ?[)\]]?"),
    re.compile(r"([-+−]?\d{1,3},\d+)(?:[,;] ?| )([-+−]?\d{1,3},\d+)"),
    re.compile(r"(\d[^NS]{1,25}[NS]),? ?(\d[^EW]{1,25}[EW])"),
    re.compile(r"([NS] ?\d[^EW]{1,25}?),? ?([EW] ?\d.{1,25})"),
)
_NEAR_KM = 200


class NoPosition(ValueError):
    """The row has none, which is less than having a wrong one."""


def split_point(text: str, lon_first: bool = False) -> tuple[str, str] | None:
    """The latitude and longitude in one cell: WKT, or a pair that may follow an address."""
    if shape := _WKT.fullmatch(text):
        positions = [part.strip("() ").split() for part in shape[1].split(",")]
        lon, _, lat = middle_as_wkt(positions)[len("POINT (") : -1].partition(" ")
        return lat, lon
    for pattern in _PAIRS:
        if pair := pattern.fullmatch(text[-200:]):
            return (pair[2], pair[1]) if lon_first else (pair[1], pair[2])
    return None


def states_order(text: str) -> bool:
    """Whether a cell with a position shows which number is the latitude."""
    return bool(_WKT.fullmatch(text) or any(pair.fullmatch(text) for pair in _PAIRS[2:]))


def middle_as_wkt(positions: Sequence[Any]) -> str:
    """A point itself, or the middle of a building's outline. Each is [longitude, latitude]."""
    if not any(positions):
        return ""
    try:
        lons, lats = ([float(position[axis]) for position in positions] for axis in (0, 1))
    except (LookupError, TypeError, ValueError, OverflowError):
        return "POINT (? ?)"
    return f"POINT ({(min(lons) + max(lons)) / 2} {(min(lats) + max(lats)) / 2})"


def parse_point(lat_text: str, lon_text: str) -> Point:
    if not re.search(r"[\d?#]", lat_text + lon_text):  # empty, or a word such as "unknown"
        raise NoPosition("it has no position")
    lat, lon = _degrees("lat", lat_text, "NS"), _degrees("lon", lon_text, "EW")
    if 90 < abs(lat) <= 180 and abs(lon) <= 90:
        raise ValueError(f"lat {lat:g} is out of range; lat and lon look swapped")
    for name, value, limit in (("lat", lat, 90), ("lon", lon, 180)):
        if abs(value) > limit:
            raise ValueError(
                f"{name} {value:g} is out of range: give WGS 84 degrees, from -{limit} to {limit}"
            )
    if lat == lon == 0:
        raise NoPosition("lat and lon are both 0, which stands for no position")
    return lat, lon


def _degrees(name: str, text: str, sides: str) -> float:
    if not text:
        raise NoPosition(f"{name}: is empty")
    parts = _SIDE.fullmatch(text[:60])
    before, number, after = parts.groups() if parts else ("", text, "")
    side = (before + after).upper()
    try:
        value = _unsided_degrees(number)
    except ValueError:
        raise ValueError(f"{name}: {shown(text)} is not a number of degrees") from None
    if side not in ("", *sides):
        raise ValueError(
            f"{name}: {shown(text)} is not {' or '.join(sides)}; lat and lon look swapped"
        )
    return -abs(value) if side in ("S", "W") else value


def _unsided_degrees(text: str) -> float:
    if parts := _SEXAGESIMAL.fullmatch(text.replace(",", ".")):
        minutes, seconds = float(parts[3]), float(parts[4] or 0)
        if max(minutes, seconds) < 60:
            return (int(parts[2]) + minutes / 60 + seconds / 3600) * (-1 if parts[1] else 1)
    value, unit = parse_number(text)
    if unit not in ("", "°", "o", "deg"):  # º becomes o
        raise ValueError(unit)
    return value


def swapped_among(points: Mapping[str, Point], others: Sequence[Point]) -> list[str]:
    """The points that lie far from the others, and would lie among them if swapped."""
    centre = median(lat for lat, _ in others), median(lon for _, lon in others)
    reach_km = max(_NEAR_KM, 3 * median(_distance_km(point, centre) for point in others))
    return [
        name
        for name, (lat, lon) in points.items()
        if abs(lon) <= 90
        and (swapped_km := _distance_km((lon, lat), centre)) < reach_km
        and _distance_km((lat, lon), centre) > max(reach_km, 4 * swapped_km)
    ]


def _distance_km(a: Point, b: Point) -> float:
    """Rough, which is enough to tell a neighbour from another part of the world."""
    east = ((a[1] - b[1] + 180) % 360 - 180) * math.cos(math.radians((a[0] + b[0]) / 2))
    return 111.2 * math.hypot(a[0] - b[0], east)
