"""Latitudes and longitudes as people type them, and the ones that look swapped."""

import math
import re
from collections.abc import Mapping, Sequence
from statistics import median

from crashcall_files.tables.notes import shown
from crashcall_files.tables.numbers import parse_number

Point = tuple[float, float]

_SIDE = re.compile(r"([NSEW]?) ?(.*?) ?([NSEW]?)", re.IGNORECASE)
_SEXAGESIMAL = re.compile(r"(-?)(\d+) ?[°º] ?([\d.]+) ?['′’] ?(?:([\d.]+) ?(?:[\"″”]|'')?)?")
_NEAR_KM = 200


def parse_point(lat_text: str, lon_text: str) -> Point:
    lat, lon = _degrees("lat", lat_text, "NS"), _degrees("lon", lon_text, "EW")
    if 90 < abs(lat) <= 180 and abs(lon) <= 90:
        raise ValueError(f"lat {lat:g} is out of range; lat and lon look swapped")
    for name, value, limit in (("lat", lat, 90), ("lon", lon, 180)):
        if abs(value) > limit:
            raise ValueError(
                f"{name} {value:g} is out of range: give degrees, from -{limit} to {limit}"
            )
    if lat == lon == 0:
        raise ValueError("lat and lon are both 0, which stands for no position")
    return lat, lon


def _degrees(name: str, text: str, sides: str) -> float:
    if not text:
        raise ValueError(f"{name}: is empty")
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
