"""Reads a list of vehicles, contacts or responders, and says what it assumed and what is wrong."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal, TextIO

from crashcall_files.registry import contacts, responders, vehicles
from crashcall_files.registry.cells import known_region
from crashcall_files.registry.columns import Chosen, Columns, Fields, Record, squeezed
from crashcall_files.registry.geojson import json_features
from crashcall_files.registry.kml import kml_features
from crashcall_files.registry.records import Checked, bad_rows
from crashcall_files.registry.sheets import Sheet, feature_sheet, table_sheet
from crashcall_files.tables.notes import listed, note, shown
from crashcall_files.tables.parts import TABLES, Part, open_parts
from crashcall_files.tables.table import EmptyFile, part_table
from crashcall_runtime.errors import UserError
from crashcall_schemas.registry import Contact, Responder, ResponderKind, Vehicle

What = Literal["vehicles", "contacts", "responders"]
Progress = Callable[[int], object]  # is told how many rows have been read

MAX_DOCUMENT_CHARS = 50_000_000  # of JSON or KML
FIELDS: dict[What, Fields] = {
    "vehicles": vehicles.FIELDS,
    "contacts": contacts.FIELDS,
    "responders": responders.FIELDS,
}
_PROGRESS_ROWS = 500
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{])')
_XML = re.compile(r"\s*<[?!\w:]+[ >\n]")


@dataclass(frozen=True)
class Options:
    kind: ResponderKind | None = None  # of responders whose rows do not say
    region: str | None = None  # of phone numbers with no country code
    encoding: str | None = None
    sheet: str | None = None  # of a workbook, or a file within an archive
    columns: Chosen = field(default_factory=dict)


@dataclass
class Reading:
    what: What
    file: str
    rows: list[Any] = field(default_factory=list)  # the good ones, as models of the registry
    closed: list[Responder] = field(default_factory=list)  # left out, as the file says so
    warnings: list[str] = field(default_factory=list)
    problems: dict[str, str] = field(default_factory=dict)  # the cause by where, such as "line 7"
    columns: Columns = field(default_factory=lambda: Columns([]))
    sheet: str | None = None  # the one that was read
    sheets: list[str] = field(default_factory=list)

    @property
    def refusal(self) -> str | None:
        """Why none of it may be stored."""
        if self.columns.problems:
            fix = "--column FIELD=NAME chooses a column"
            return f"{self.file} {self.columns.problems[0]}\n  {fix}"
        if self.problems:
            return bad_rows(self.file, self.problems)
        if not self.rows and not self.closed:
            return "\n  ".join([f"{self.file} has no rows that can be used", *self.warnings])
        return None

    def checked(self) -> list[Any]:
        """The rows, or UserError. Warnings are logged."""
        if self.refusal:
            raise UserError(self.refusal)
        for warning in self.warnings:
            note(self.file, warning)
        return self.rows


def read_list(
    path: Path, what: What, options: Options | None = None, progress: Progress | None = None
) -> Reading:
    """Bad rows and missing columns are in the result. An unreadable file raises UserError."""
    options = options or Options()
    with open_parts(Path(path), f"{TABLES}|kml|geojson|json", options.encoding) as parts:
        part = _best_part(str(path), parts, what, options)
        reading = Reading(what, part.name, sheet=part.label, sheets=[p.label for p in parts])
        if others := [other.label for other in parts if other is not part]:
            reading.warnings.append(f"not read: {listed(others)}; --sheet chooses one")
        with part.open() as text:
            sheet = _sheet(part, text, what, options)
            reading.columns, records = FIELDS[what].match(sheet, options.columns)
            reading.warnings += reading.columns.warnings()
            if not reading.columns.problems:
                _read_rows(reading, _counted(records, progress), options)
        reading.warnings += sheet.warnings
    return reading


def _best_part(file: str, parts: list[Part], what: What, options: Options) -> Part:
    """One with the required columns, then one named for what is wanted, then the best header."""
    if options.sheet:
        for part in parts:
            if part.label.casefold() == options.sheet.casefold():
                return part
        labels = listed(part.label for part in parts)
        raise UserError(f"{file} has no sheet {shown(options.sheet)}; it has {labels}")

    def merit(part: Part) -> tuple[bool, bool, int]:
        try:
            with part.open() as text:
                header = _sheet(part, text, what, options).header
        except EmptyFile:
            return False, False, -1
        complete = FIELDS[what].suffices(header, options.columns)
        named = (options.kind or what.removesuffix("s")) in squeezed(part.stem)
        return complete, complete and named, 0 if complete else FIELDS[what].score(header)

    return parts[0] if len(parts) == 1 else max(parts, key=merit)


def _sheet(part: Part, text: TextIO, what: What, options: Options) -> Sheet:
    """The content tells the format where a download's name does not."""
    head = text.read(200)
    is_json = _JSON.match(head) or (head.strip() and part.label.lower().endswith("json"))
    if part.is_sheet or not (is_json or _XML.match(head)):
        score = partial(FIELDS[what].score, chosen=options.columns)
        return table_sheet(part_table(part, text, score, head=head))
    if len(content := head + text.read(MAX_DOCUMENT_CHARS)) > MAX_DOCUMENT_CHARS:
        raise UserError(f"{part.name} has more than {MAX_DOCUMENT_CHARS} characters: split it")
    features = (json_features if is_json else kml_features)(part.name, content)
    return feature_sheet(features)


def _read_rows(reading: Reading, records: Iterator[Record], options: Options) -> None:
    rows, region = Checked[Any](reading.file), known_region(options.region)
    used = reading.columns.used
    if reading.what == "vehicles":
        rows.add_all(records, partial(vehicles.listed_vehicle, rows))
        vehicles.check(rows)
    elif reading.what == "contacts":
        rows.add_all(records, partial(contacts.contact, region))
    elif options.kind or used.keys() & {"kind", "type"}:
        reading.closed = responders.add_all(rows, records, options.kind, region)
    else:
        reading.problems["every row"] = f"has no column kind: {responders.GIVE_KIND}"
        return
    reading.rows, reading.problems = rows.distinct(), rows.sorted_problems()
    reading.warnings += rows.warnings()


def _counted(records: Iterator[Record], progress: Progress | None) -> Iterator[Record]:
    for count, record in enumerate(records, 1):
        yield record
        if progress and count % _PROGRESS_ROWS == 0:
            progress(count)


def read_vehicles(path: Path, encoding: str | None = None) -> list[Vehicle]:
    return read_list(path, "vehicles", Options(encoding=encoding)).checked()


def read_contacts(
    path: Path, region: str | None = None, encoding: str | None = None
) -> list[Contact]:
    return read_list(path, "contacts", Options(None, region, encoding)).checked()


def read_responders(
    path: Path,
    kind: ResponderKind | None = None,
    region: str | None = None,
    encoding: str | None = None,
) -> list[Responder]:
    return read_list(path, "responders", Options(kind, region, encoding)).checked()
