"""A GeoJSON file's features as the rows of a table."""

import json
from collections.abc import Iterator
from typing import Any, TextIO

from crashcall_files.registry.records import Cells, Fields, Record
from crashcall_runtime.errors import UserError

MAX_CHARS = 50_000_000


def feature_records(file: str, text: TextIO, fields: Fields) -> Iterator[Record]:
    for number, feature in enumerate(_features(file, text), 1):
        try:
            yield Record(f"feature {number}", _cells(feature, fields))
        except ValueError as error:
            yield Record(f"feature {number}", {}, str(error))


def _features(file: str, text: TextIO) -> list[Any]:
    if len(content := text.read(MAX_CHARS + 1)) > MAX_CHARS:
        raise UserError(f"{file} has more than {MAX_CHARS} characters: split it")
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise UserError(f"{file}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise UserError(f"{file} is nested too deeply, or holds too long a number") from None
    match document:
        case {"features": list(features)} | list(features):
            return features
        case {"geometry": _}:
            return [document]
    raise UserError(f"{file} is JSON, but not a GeoJSON FeatureCollection")


def _cells(feature: Any, fields: Fields) -> Cells:
    match feature:
        case {"geometry": {"coordinates": list(coordinates)}}:
            lon, lat = _middle(coordinates)
        case _:
            raise ValueError("has no geometry with coordinates")
    properties = feature.get("properties")
    values = {"id": feature.get("id")} | (properties if isinstance(properties, dict) else {})
    names = [name for name, value in values.items() if isinstance(value, str | int | float)]
    cells = {field: str(values[names[index]]) for field, index in fields.find(names).items()}
    return cells | {"lat": lat, "lon": lon}


def _middle(coordinates: list[Any]) -> tuple[str, str]:
    """A point itself, or the middle of a building's outline."""
    positions = [coordinates]
    while all(part and isinstance(part, list) and isinstance(part[0], list) for part in positions):
        positions = [position for part in positions for position in part]
    try:
        if len(positions) == 1:
            return str(positions[0][0]), str(positions[0][1])
        lons, lats = ([float(position[axis]) for position in positions] for axis in (0, 1))
    except (LookupError, TypeError, ValueError, OverflowError):
        raise ValueError("its coordinates are not [longitude, latitude]") from None
    return str((min(lons) + max(lons)) / 2), str((min(lats) + max(lats)) / 2)
