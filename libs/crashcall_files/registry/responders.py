"""Lists of ambulances, stations and hospitals."""

import contextlib
import hashlib
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from crashcall_files.registry import coordinates
from crashcall_files.registry.cells import ADDRESS_NAMES, addresses, optional
from crashcall_files.registry.columns import Cells, Fields, Record, squeezed
from crashcall_files.registry.coordinates import NoPosition, Point, split_point
from crashcall_files.registry.records import Checked, LeftOut, choice, plainly, without_errors
from crashcall_files.tables.notes import shown
from crashcall_schemas.base import ID_PATTERN
from crashcall_schemas.registry import Responder, ResponderKind

# `id`, `type` and `place` are other people's columns, used only where they make sense as ours.
FIELDS = Fields(
    [f"{axis} or point or lon_lat or feature_geometry" for axis in ("lat", "lon")],
    dict.fromkeys(("point", "lon_lat"), split_point),
    feature_geometry="",
    lon_lat="longlat lnglat longitudelatitude xy",
    point="wkt *geom *geometry geopoint* latlon* latlng latitudelongitude *coordinates coords "
    "coordenadas coordonnees koordinaten *location location1 georeference gps position shape",
    lat="latitude latdeg latitud latitudine breitengrad *latitude latitude* latdd latwgs84 "
    "wgs84lat gpslat geolat y ycoord* pointy coordy coordenaday",
    lon="longitude lng long londeg longitud longitudine langengrad *longitude longitude* londd "
    "longdd lon*wgs84 wgs84lon* gpslon* geolon* x xcoord* pointx coordx coordenadax",
    responder_id="responder ambulanceid callsign",
    id="",
    kind="",
    type="amenity emergency",
    name="stationname hospitalname title fac*name hosp*name sitename organi*name providername "
    "locationname officialname facility hospital station nombre nom nome naam nameen* "
    "nombre* nomefantasia denominacion denominazione raisonsociale bezeichnung etablissement",
    place="city town address",
    status="operati*status facilitystatus hospitalstatus stationstatus estado statut situacao",
    open="isopen active isactive operational",
    closed="isclosed",
    **ADDRESS_NAMES,
)
_KINDS = {
    "ambulance": "ambulances",
    "station": "stations ambulancestation",
    "hospital": "hospitals",
}
GIVE_KIND = f"give --kind {'|'.join(_KINDS)}"
# What each column says of a place that takes no patients.
_CLOSED = {
    "status": re.compile(
        r"(permanently|temporarily)?closed.*|inactive|decommissioned|demolished|disused|planned"
        r"|proposed|underconstruction|no[nt](operational|functional)|cerrad[oa]|fermee?"
        r"|geschlossen|fechad[oa]|chius[oa]|gesloten"
    ),
    "open": re.compile(r"no?|false|0|closed"),
    "closed": re.compile(r"y(es)?|true|1|closed"),
}
_NAME_CHARS = 120


def add_all(
    rows: Checked[Responder],
    records: Iterable[Record],
    kind: ResponderKind | None,
    region: str | None,
) -> list[Responder]:
    """`kind` is for the rows that have none. Returns those that were left out as closed."""
    builder = _Builder(rows, kind, region)
    rows.add_all(records, builder.responder, lenient=True)
    rows.refuse_clashes("responder_id")
    _refuse_swapped(rows)
    return builder.closed


@dataclass
class _Builder:
    rows: Checked[Responder]
    kind: ResponderKind | None
    region: str | None
    generated: Counter[str] = field(default_factory=Counter)
    closed: list[Responder] = field(default_factory=list)

    def responder(self, cells: Cells) -> Responder:
        kind = self._kind(cells)
        if _is_bare_pair(cells):
            self.rows.warn("read as latitude, then longitude; --column lon_lat=NAME reverses that")
        if any(words.fullmatch(squeezed(cells.get(n, ""))) for n, words in _CLOSED.items()):
            with contextlib.suppress(ValueError):
                place = self._place(kind, cells, Counter())
                self.closed.append(place.model_copy(update={"name": cells.get("name") or None}))
            raise LeftOut(f"{shown(cells.get('name') or kind)} is marked as not open")
        if kind != "hospital":
            return self._with(self._place(kind, without_errors(cells), self.generated), cells)
        try:
            hospital = self._place(kind, cells, self.generated)
        except NoPosition as reason:
            raise LeftOut(reason) from None
        return self._with_what_is_good(hospital, cells)

    def _place(self, kind: str, cells: Cells, generated: Counter[str]) -> Responder:
        lat, lon = _position(cells)
        given = cells.get("responder_id") or _usable_id(cells.get("id", ""), kind)
        responder_id = given or _generated_id(kind, lat, lon, cells.get("name", ""), generated)
        place = {"responder_id": responder_id, "kind": kind, "lat": lat, "lon": lon}
        if "name" not in cells and cells.get("place"):
            place["name"] = cells["place"][:_NAME_CHARS]
        return Responder.model_validate(place)

    def _with(self, responder: Responder, cells: Cells) -> Responder:
        details = optional(cells, "name") | addresses(cells, self.region)
        return Responder.model_validate(responder.model_dump(exclude_unset=True) | details)

    def _with_what_is_good(self, hospital: Responder, cells: Cells) -> Responder:
        """Nobody at a hospital is paged, so a bad cell costs only itself."""
        for name in filter(cells.__contains__, ("name", *ADDRESS_NAMES)):
            text = cells[name][:_NAME_CHARS] if name == "name" else cells[name]
            try:
                hospital = self._with(hospital, without_errors({name: text}))
            except ValueError as error:
                self.rows.warn(f"{plainly(error)}; the hospital is used without it")
        return hospital

    def _kind(self, cells: Cells) -> str:
        if cells.get("kind"):
            return choice("kind", cells["kind"], _KINDS)
        with contextlib.suppress(ValueError):
            return choice("type", cells.get("type", ""), _KINDS)
        if self.kind is None:
            raise ValueError(f"kind: is missing; fill it in, or {GIVE_KIND}")
        return self.kind


def _position(cells: Cells) -> Point:
    """The first that is in degrees: lists often have a national grid's metres as well."""
    pairs = [
        split_point(cells.get("feature_geometry", "")),
        (cells.get("lat", ""), cells.get("lon", "")),
        split_point(cells.get("lon_lat", ""), lon_first=True),
        split_point(cells.get("point", "")),
    ]
    errors: list[ValueError] = []
    for pair in filter(None, pairs):
        try:
            return coordinates.parse_point(*pair)
        except ValueError as error:
            errors.append(error)
    raise min(errors, key=lambda error: isinstance(error, NoPosition))


def _is_bare_pair(cells: Cells) -> bool:
    text = cells.get("point", "")
    others = any(cells.get(name) for name in ("lat", "lon_lat", "feature_geometry"))
    return not others and bool(split_point(text)) and not coordinates.states_order(text)


def _generated_id(kind: str, lat: float, lon: float, name: str, generated: Counter[str]) -> str:
    """From the place, so that it is the same in any file and any order of rows.

    Ambulances share a base, so theirs takes in the name too.
    """
    identity = f"{lat:.5f},{lon:.5f},{name if kind == 'ambulance' else ''}"
    stem = f"{kind}-{hashlib.sha256(identity.encode()).hexdigest()[:10]}"
    generated[stem] += 1
    return stem if generated[stem] == 1 else f"{stem}-{generated[stem]}"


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
