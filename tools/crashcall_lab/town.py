"""A made-up river town for the demo.

The ambulance nearest to the crash in a straight line waits just across the river, far from either
bridge. The one at the hospital is further off, and arrives first.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import osmium
from osmium.osm.mutable import Node, Way

from crashcall_locator.geo import METRES_PER_DEGREE
from crashcall_schemas.registry import Responder, ResponderKind

NAME = "Alderford"

Position = tuple[float, float]
Corner = tuple[float, float]  # in blocks: east of the western edge, and north of the river

_CENTRE = (52.16, -0.98)
_BLOCK_EAST_M, _BLOCK_NORTH_M = 240.0, 170.0
_STEPS = 4  # points to a block, for the curves
_COLUMNS = 14

# Name, class and limit; then its row, and its first and last column.
_ALONG = [
    ("Heath Road", "tertiary", "30 mph", 5, 3, 11),
    ("Orchard Street", "residential", "20 mph", 4, 1, 13),
    ("High Street", "primary", "30 mph", 3, -3, 17),
    ("Market Street", "residential", "20 mph", 2, 0, 14),
    ("Riverside Drive", "secondary", "40 mph", 1, 0, 14),
    ("Wharf Road", "tertiary", "30 mph", -1, 1, 13),
    ("Tanners Row", "residential", "20 mph", -2, 2, 12),
    ("Meadow Way", "secondary", "30 mph", -3, -1, 15),
    ("Willow Walk", "residential", "20 mph", -4, 5, 10),
]
# The same, with its column, and its first and last row.
_ACROSS = [
    ("West End", "residential", "20 mph", 0, 1, 3),
    ("Old Bridge Road", "secondary", "30 mph", 1, -6, 4),
    ("Chapel Lane", "residential", "20 mph", 2, 1, 4),
    ("Mill Lane", "residential", "20 mph", 3, 1, 5),
    ("Abbey Road", "tertiary", "30 mph", 4, 1, 5),
    ("Baker Street", "residential", "20 mph", 5, 2, 5),
    ("Castle Street", "residential", "20 mph", 6, 1, 4),
    ("North Road", "secondary", "30 mph", 7, 1, 8),
    ("Corn Street", "residential", "20 mph", 8, 2, 5),
    ("School Lane", "residential", "20 mph", 9, 1, 4),
    ("Infirmary Road", "tertiary", "30 mph", 10, 1, 5),
    ("Park Avenue", "residential", "20 mph", 11, 2, 5),
    ("Elm Grove", "residential", "20 mph", 12, 1, 4),
    ("New Bridge Road", "primary", "30 mph", 13, -7, 4),
    ("East End", "residential", "20 mph", 14, 1, 3),
    ("Ferry Lane", "residential", "20 mph", 2, -3, -1),
    ("Rope Walk", "residential", "20 mph", 4, -3, -1),
    ("Dyers Lane", "residential", "20 mph", 5, -4, -2),
    ("Dock Street", "tertiary", "30 mph", 7, -4, -1),
    ("Malt Street", "residential", "20 mph", 9, -3, -1),
    ("Osier Lane", "residential", "20 mph", 10, -4, -2),
    ("Weir Lane", "residential", "20 mph", 12, -3, -1),
]


def _position(corner: Corner) -> Position:
    """The streets follow the river's bends, less so with distance, and fan out from it."""
    column, row = corner[0] - _COLUMNS / 2, corner[1]
    north_m = row * _BLOCK_NORTH_M + 170 * math.sin(column / 2.4) * math.exp(-abs(row) / 6)
    east_m = column * _BLOCK_EAST_M * (1 + abs(row) / 50) + 45 * math.sin(row / 1.7 + column / 3)
    lon = _CENTRE[1] + east_m / METRES_PER_DEGREE / math.cos(math.radians(_CENTRE[0]))
    return round(_CENTRE[0] + north_m / METRES_PER_DEGREE, 6), round(lon, 6)


def _line(*corners: Corner) -> list[Position]:
    points = [_position(corners[0])]
    for (x0, y0), (x1, y1) in pairwise(corners):
        steps = round((abs(x1 - x0) + abs(y1 - y0)) * _STEPS)
        points += [
            _position((x0 + (x1 - x0) * step / steps, y0 + (y1 - y0) * step / steps))
            for step in range(1, steps + 1)
        ]
    return points


def _responder(
    responder_id: str, kind: ResponderKind, name: str, corner: Corner, phone: str | None
) -> Responder:
    lat, lon = _position(corner)
    return Responder(responder_id=responder_id, kind=kind, name=name, lat=lat, lon=lon, phone=phone)


HOSPITAL = _responder("hospital", "hospital", f"{NAME} Hospital", (10.15, 3.5), None)
RESPONDERS = [
    _responder("wharf", "ambulance", "Wharf ambulance", (6.75, -1), "+447700900101"),
    _responder("infirmary", "ambulance", "Infirmary ambulance", (10, 3.25), "+447700900102"),
    _responder("west", "station", "West End station", (0, 2.5), "+447700900103"),
    HOSPITAL,
]
CRASH_ROUTE = _line((1, -3), (1, 1), (6.5, 1))
CRASH_SITE = CRASH_ROUTE[-1]
ROUTES = [  # each is a loop
    _line((1, 3), (13, 3), (13, -3), (1, -3), (1, 3)),
    _line((10, 5), (4, 5), (4, 2), (10, 2), (10, 5)),
    _line((12, -1), (2, -1), (2, -3), (12, -3), (12, -1)),
    _line((14, 1), (7, 1), (7, 3), (14, 3), (14, 1)),
]


def write_map(path: Path) -> None:
    """As OpenStreetMap data, in the format that the file's name implies."""
    ways = list(_ways())
    points = dict.fromkeys(point for _, line in ways for point in line)
    ids = {point: number for number, point in enumerate(points, 1)}
    marks = {
        _position((7.5, 2.5)): {"place": "town", "name": NAME},
        _position((8, -3.5)): {"place": "suburb", "name": "Southbank"},
        (HOSPITAL.lat, HOSPITAL.lon): {"amenity": "hospital", "name": f"{NAME} Hospital"},
    }
    ids |= {point: number for number, point in enumerate(marks, len(ids) + 1)}
    with osmium.SimpleWriter(path, overwrite=True) as writer:
        for (lat, lon), number in ids.items():
            writer.add(Node(id=number, location=(lon, lat), tags=marks.get((lat, lon), {})))
        for number, (tags, line) in enumerate(ways, 1):
            writer.add(Way(id=number, nodes=[ids[point] for point in line], tags=tags))


def _ways() -> Iterator[tuple[dict[str, str], list[Position]]]:
    for name, kind, limit, row, west, east in _ALONG:
        yield {"name": name, "highway": kind, "maxspeed": limit}, _line((west, row), (east, row))
    for name, kind, limit, column, south, north in _ACROSS:
        tags = {"name": name, "highway": kind, "maxspeed": limit}
        yield tags, _line((column, south), (column, north))
    # Offset by half a step, so that it shares no node with a bridge.
    yield {"name": "River Alder", "waterway": "river"}, _line((-4.125, 0), (17.875, 0))
