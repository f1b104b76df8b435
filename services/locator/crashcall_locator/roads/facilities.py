"""The hospitals and ambulance stations that a map marks."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from crashcall_files.phones import normalise_phone
from crashcall_locator.roads.graph import UNITS_PER_DEGREE
from crashcall_locator.roads.osm_files import OsmFile, Point, name_in
from crashcall_runtime.errors import UserError
from crashcall_schemas.registry import Responder, ResponderKind

Tags = Mapping[str, str]

_KEYS = ("amenity", "healthcare", "emergency")


def read_facilities(
    path: Path, kind: ResponderKind | None = None, phone_region: str | None = None
) -> list[Responder]:
    """All of them, or those of one kind. To a map, `ambulance` and `station` are the same."""
    found = [
        _responder(osm_id, tags, points, phone_region)
        for osm_id, tags, points in _marked(OsmFile(path))
        if points and (kind is None or (kind == "hospital") == (_kind_of(tags) == "hospital"))
    ]
    if not found:
        wanted = {None: "hospitals or ambulance stations", "hospital": "hospitals"}
        raise UserError(f"{path} marks no {wanted.get(kind, 'ambulance stations')}")
    return found


def _marked(file: OsmFile) -> Iterator[tuple[str, Tags, list[Point]]]:
    for node in file.nodes(*_KEYS):
        if _kind_of(node.tags):
            yield f"n{node.id}", dict(node.tags), [(node.location.y, node.location.x)]
    sites = [
        (f"r{site.id}", dict(site.tags), [m.ref for m in site.members if m.type == "w"])
        for site in file.relations(*_KEYS)
        if _kind_of(site.tags)
    ]
    outlines: dict[int, list[Point]] = {way_id: [] for *_, ways in sites for way_id in ways}
    for way in file.ways() if sites else file.ways(*_KEYS):
        if way.id in outlines:
            outlines[way.id] = [point for _, point in file.points(way) if point]
        elif _kind_of(way.tags):
            yield f"w{way.id}", dict(way.tags), [point for _, point in file.points(way) if point]
    for osm_id, tags, ways in sites:
        yield osm_id, tags, [point for way_id in ways for point in outlines[way_id]]


def _kind_of(tags: Tags) -> ResponderKind | None:
    if "ambulance_station" in (tags.get("emergency"), tags.get("amenity")):
        return "station"
    hospital = "hospital" in (tags.get("amenity"), tags.get("healthcare"))
    return "hospital" if hospital and tags.get("emergency") != "no" else None


def _responder(osm_id: str, tags: Tags, points: list[Point], region: str | None) -> Responder:
    lat, lon = np.unique(points, axis=0).mean(axis=0).round() / UNITS_PER_DEGREE
    return Responder(
        responder_id=f"osm-{osm_id}",
        kind=_kind_of(tags),
        lat=lat,
        lon=lon,
        name=name_in(tags, "name", "operator"),
        phone=_phone(tags.get("phone") or tags.get("contact:phone", ""), region),
    )


def _phone(text: str, region: str | None) -> str | None:
    """The first number listed. A bad one is left out, since the user cannot mend the map."""
    try:
        return normalise_phone(re.split("[;,]", text)[0], region)
    except ValueError:
        return None
