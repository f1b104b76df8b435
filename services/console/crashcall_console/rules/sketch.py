"""A small map as one picture, for pages that have no script and call no tile server."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise

from crashcall_schemas.events import CrashEvent, Location, TrackPoint
from crashcall_store.records.maps import Box, Drawing, Road

Point = tuple[float, float]

WIDTH, HEIGHT = 360, 220
_M_PER_DEGREE = 111_195
_ACROSS_M = (1000, 2000, 5000)  # the smallest that holds the route and the doubt
_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")
_NAMES = 4
_APART, _MARGIN = 75, 35  # pixels


@dataclass(frozen=True)
class View:
    centre: Point
    across_m: float
    accuracy_m: float
    route: Sequence[Point]

    @property
    def version(self) -> str:
        """Changes with the picture, so that a phone can keep it between refreshes."""
        return hashlib.sha256(repr(self).encode()).hexdigest()[:8]

    @property
    def box(self) -> Box:
        (lat, lon), north = self.centre, self.across_m / 2 / _M_PER_DEGREE
        east = north / max(math.cos(math.radians(lat)), 0.01)
        return Box(
            south=max(lat - north, -90),
            north=min(lat + north, 90),
            west=max(lon - east, -180),
            east=min(lon + east, 180),
        )

    def pixel(self, point: Point) -> Point:
        scale = WIDTH / self.across_m * _M_PER_DEGREE
        east = ((point[1] - self.centre[1] + 180) % 360 - 180) * math.cos(math.radians(point[0]))
        return WIDTH / 2 + east * scale, HEIGHT / 2 - (point[0] - self.centre[0]) * scale

    def holds(self, point: Point) -> bool:
        x, y = self.pixel(point)
        return 0 <= x <= WIDTH and 0 <= y <= HEIGHT


def route_for(crash: CrashEvent, responder_id: str | None) -> Sequence[Point]:
    if crash.assigned_route and responder_id == crash.assigned_responder_id:
        return crash.assigned_route
    is_first = bool(crash.responders) and crash.responders[0].responder_id == responder_id
    return crash.route if is_first else []


def view_of(position: Location | TrackPoint, route: Sequence[Point]) -> View:
    centre, accuracy_m = (position.lat, position.lon), position.accuracy_m or 0
    views = [View(centre, across_m, accuracy_m, route) for across_m in _ACROSS_M]
    whole = (v for v in views if 4 * accuracy_m <= v.across_m and all(map(v.holds, route)))
    return next(whole, views[-1] if accuracy_m > _ACROSS_M[0] / 2 else views[1])


def draw(view: View, drawing: Drawing) -> str:
    widths = [(road, 6 if road.kind in _MAIN_ROADS else 3) for road in drawing.roads]
    doubt = view.accuracy_m * WIDTH / view.across_m
    middle = f'cx="{WIDTH / 2}" cy="{HEIGHT / 2}"'
    return "".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" fill="none" ',
            'stroke-linecap="round" stroke-linejoin="round" font-family="sans-serif">',
            '<rect width="100%" height="100%" fill="#e9ede6"/>',
            *(_line(view, road.points, "#a9b0a6", width + 2) for road, width in widths),
            *(_line(view, road.points, "#fff", width) for road, width in widths),
            _line(view, view.route, "#1559c7", 4),
            *_names(view, drawing.roads),
            f'<circle {middle} r="{doubt:.0f}" fill="#c4161c" opacity=".15"/>',
            f'<circle {middle} r="9" fill="#c4161c" stroke="#fff" stroke-width="3"/>',
            f'<path d="M10 {HEIGHT - 14}v5h{WIDTH / 10}v-5" stroke="#333"/>',
            _label((WIDTH / 10 + 36, HEIGHT - 12), f"{view.across_m / 10:.0f} m"),
            "</svg>",
        ]
    )


def _line(view: View, points: Sequence[Point], colour: str, width: int) -> str:
    pixels = " ".join(f"{x:.0f},{y:.0f}" for x, y in map(view.pixel, points))
    return f'<polyline points="{pixels}" stroke="{colour}" stroke-width="{width}"/>'


def _names(view: View, roads: list[Road]) -> list[str]:
    """Along the roads nearest to the crash, where they cover neither it nor each other."""
    middle = (WIDTH / 2, HEIGHT / 2)
    spots = [spot for road in roads if road.name for spot in _spots(view, road, road.name)]
    placed: dict[str, tuple[Point, float]] = {}
    for at, angle_deg, name in sorted(spots, key=lambda spot: math.dist(spot[0], middle)):
        clear = all(math.dist(at, other) > _APART for other, _ in placed.values())
        if clear and math.dist(at, middle) > _APART * 0.7 and len(placed) < _NAMES:
            placed.setdefault(name, (at, angle_deg))
    return [_label(at, name, angle_deg) for name, (at, angle_deg) in placed.items()]


def _spots(view: View, road: Road, name: str) -> Iterator[tuple[Point, float, str]]:
    for start, end in pairwise(road.points):
        (x, y), (to_x, to_y) = view.pixel(start), view.pixel(end)
        at = ((x + to_x) / 2, (y + to_y) / 2)
        if _MARGIN <= at[0] <= WIDTH - _MARGIN and _MARGIN <= at[1] <= HEIGHT - _MARGIN:
            upright_deg = (math.degrees(math.atan2(to_y - y, to_x - x)) + 90) % 180 - 90
            yield at, upright_deg, name


def _label(at: Point, text: str, angle_deg: float = 0) -> str:
    printable = escape("".join(filter(str.isprintable, text[:30])))
    return (
        f'<text transform="translate({at[0]:.0f} {at[1]:.0f}) rotate({angle_deg:.0f})" y="4" '
        'text-anchor="middle" font-size="11" fill="#222" stroke="#fff" stroke-width="3" '
        f'paint-order="stroke">{printable}</text>'
    )
