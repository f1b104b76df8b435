"""Files of ambulances, stations and hospitals, as a table or as GeoJSON."""

import contextlib
import hashlib
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from crashcall_files.registry import coordinates
from crashcall_files.registry.cells import (
    LANGUAGE_NAMES,
    PHONE_NAMES,
    known_region,
    optional,
    phone_and_language,
)
from crashcall_files.registry.geojson import feature_records
from crashcall_files.registry.records import Cells, Checked, Fields, Record, choice
from crashcall_files.tables.table import SEPARATORS, find_table
from crashcall_files.tables.text import open_text
from crashcall_runtime.errors import UserError
from crashcall_schemas.base import ID_PATTERN
from crashcall_schemas.registry import Responder, ResponderKind

# `id`, `type` and `place` are other people's columns, used only where they make sense as ours.
_FIELDS = Fields(
    ["lat", "lon"],
    lat="latitude latdeg y",
    lon="longitude lng long londeg x",
    responder_id="responder ambulanceid callsign",
    id="",
    kind="",
    type="amenity emergency",
    name="stationname hospitalname title",
    place="city town address",
    phone=PHONE_NAMES,
    language=LANGUAGE_NAMES,
)
_KINDS = {
    "ambulance": "ambulances",
    "station": "stations ambulancestation",
    "hospital": "hospitals",
}
_NAME_CHARS = 120


def read_responders(
    path: Path,
    kind: ResponderKind | None = None,
    region: str | None = None,
    encoding: str | None = None,
) -> list[Responder]:
    """`kind` is for the rows that have none."""
    file, rows = str(path), Checked[Responder](str(path))
    with open_text(Path(path), encoding) as text:
        if Path(path).suffix.lower() in (".geojson", ".json"):
            records = feature_records(file, text, _FIELDS)
        else:
            records = _FIELDS.records(find_table(file, text, _FIELDS.score, SEPARATORS))
            records = iter(_with_a_kind(file, records, kind))
        rows.add_all(records, _Builder(kind, known_region(region)).responder)
    rows.refuse_clashes("responder_id")
    _refuse_swapped(rows)
    return rows.result()


def _with_a_kind(file: str, records: Iterable[Record], kind: str | None) -> Iterable[Record]:
    """Says once that the kind is missing, rather than for each row."""
    records = iter(records)
    first = next(records, None)
    if first and not kind and first.cells.keys().isdisjoint({"kind", "type"}):
        raise UserError(f"{file} has no column kind: give --kind {'|'.join(_KINDS)}")
    return chain([first] if first else [], records)


@dataclass
class _Builder:
    kind: ResponderKind | None
    region: str | None
    generated: Counter[str] = field(default_factory=Counter)

    def responder(self, cells: Cells) -> Responder:
        lat, lon = coordinates.parse_point(cells["lat"], cells["lon"])
        kind = self._kind(cells)
        fields = optional(cells, "name") | phone_and_language(cells, self.region)
        if "name" not in cells and cells.get("place"):
            fields["name"] = cells["place"][:_NAME_CHARS]
        given = cells.get("responder_id") or _usable_id(cells.get("id", ""), kind)
        responder_id = given or self._generated_id(kind, lat, lon, cells.get("name", ""))
        place = {"responder_id": responder_id, "kind": kind, "lat": lat, "lon": lon}
        return Responder.model_validate(fields | place)

    def _kind(self, cells: Cells) -> str:
        if cells.get("kind"):
            return choice("kind", cells["kind"], _KINDS)
        with contextlib.suppress(ValueError):
            return choice("type", cells.get("type", ""), _KINDS)
        if self.kind is None:
            raise ValueError(f"kind: is missing; fill it in, or give --kind {'|'.join(_KINDS)}")
        return self.kind

    def _generated_id(self, kind: str, lat: float, lon: float, name: str) -> str:
        """From the place, so that it is the same in any file and any order of rows.

        Ambulances share a base, so theirs takes in the name too.
        """
        identity = f"{lat:.5f},{lon:.5f},{name if kind == 'ambulance' else ''}"
        stem = f"{kind}-{hashlib.sha256(identity.encode()).hexdigest()[:10]}"
        self.generated[stem] += 1
        return stem if self.generated[stem] == 1 else f"{stem}-{self.generated[stem]}"


def _usable_id(text: str, kind: str) -> str | None:
    """Every list of places counts from 1, but an ambulance reports under its number."""
    numbered = text.isdigit() and kind != "ambulance"
    return text if re.fullmatch(ID_PATTERN, text) and not numbered else None


def _refuse_swapped(rows: Checked[Responder]) -> None:
    points = {where: (row.lat, row.lon) for where, row in rows.good.items()}
    if len(points) < 2:
        return
    # With as many one way as the other, the median lies between them: the first rows then decide.
    voters = list(points.values())[: len(points) - 1 + len(points) % 2]
    for where in coordinates.swapped_among(points, voters):
        rows.problems[where] = (
            "lat and lon look swapped: the other way round, it lies among the rest"
        )
