"""The features of GeoJSON, of ArcGIS's JSON, or of a plain list of objects."""

import json
from typing import Any

from crashcall_files.registry.coordinates import middle_as_wkt
from crashcall_files.registry.sheets import GEOMETRY
from crashcall_files.tables.notes import listed
from crashcall_runtime.errors import UserError


def json_features(file: str, content: str) -> list[dict[str, str]]:
    return [_cells(item if isinstance(item, dict) else {}) for item in _items(file, content)]


def _items(file: str, content: str) -> list[Any]:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise UserError(f"{file}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise UserError(f"{file} is nested too deeply, or holds too long a number") from None
    match document:
        case {"features": list(items)} | {"elements": list(items)} | list(items):
            return items
        case {"geometry": _}:
            return [document]
    found = f": it has {listed(document)}" if isinstance(document, dict) else ""
    raise UserError(f"{file} is JSON, but not a GeoJSON FeatureCollection or a list{found}")


def _cells(item: dict[str, Any]) -> dict[str, str]:
    values = {name: value for name, value in item.items() if (name, value) != ("type", "Feature")}
    for group in ("properties", "attributes", "tags", "center"):
        if isinstance(item.get(group), dict):
            values |= item[group]
    cells = {n: str(v) for n, v in values.items() if isinstance(v, str | int | float)}
    if "geometry" in item and not isinstance(item["geometry"], str):
        cells[GEOMETRY] = middle_as_wkt(_positions(item["geometry"]))
    return cells


def _positions(geometry: Any) -> list[Any]:
    match geometry:
        case {"x": x, "y": y}:
            return [[x, y]]
        case {"geometries": [{"coordinates": list(nested)}, *_]} | {"coordinates": list(nested)}:
            positions = [nested]
            while all(p and isinstance(p, list) and isinstance(p[0], list) for p in positions):
                positions = [position for part in positions for position in part]
            return positions
    return []
