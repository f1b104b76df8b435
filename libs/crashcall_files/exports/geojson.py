"""Crashes as GeoJSON (RFC 7946), which puts longitude first."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from crashcall_files.exports.history import summary
from crashcall_schemas.events import CrashEvent

MEDIA_TYPE = "application/geo+json"

Json = dict[str, Any]


def crash_features(crashes: Iterable[CrashEvent], detail: bool = False) -> Json:
    """A point for each crash; with `detail`, also its track, route, responders and hospital."""
    features = []
    for crash in crashes:
        point = _point(crash.location.lat, crash.location.lon) if crash.location else None
        features.append(_feature("crash", point, summary(crash)) | {"id": crash.crash_id})
        if detail:
            features.extend(_details(crash))
    return {"type": "FeatureCollection", "features": features}


def _details(crash: CrashEvent) -> Iterator[Json]:
    owner = {"crash_id": crash.crash_id}
    track = [(point.lat, point.lon) for point in crash.track]
    for role, points in (("track", track), ("route", crash.route)):
        if len(points) > 1:
            yield _feature(role, _line(points), owner)
    hospitals = [crash.hospital] if crash.hospital else []
    for role, responders in (("responder", crash.responders), ("hospital", hospitals)):
        for responder in responders:
            properties = owner | responder.model_dump(exclude={"lat", "lon"})
            yield _feature(role, _point(responder.lat, responder.lon), properties)


def _feature(role: str, geometry: Json | None, properties: Json) -> Json:
    return {"type": "Feature", "geometry": geometry, "properties": {"role": role} | properties}


def _point(lat: float, lon: float) -> Json:
    return {"type": "Point", "coordinates": [lon, lat]}


def _line(points: Sequence[tuple[float, float]]) -> Json:
    return {"type": "LineString", "coordinates": [[lon, lat] for lat, lon in points]}
