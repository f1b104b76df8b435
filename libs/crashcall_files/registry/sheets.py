"""A list as a header and rows, whether it came as CSV, a workbook's sheet, GeoJSON or KML."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from crashcall_files.tables.notes import listed, shown
from crashcall_files.tables.table import Table
from crashcall_files.tables.text import clean

GEOMETRY = "feature geometry"  # the column that a map's feature has its position in
MAX_COLUMNS = 1_000

_UNIT = re.compile(r"[(\[]?(-|°|deg|degrees|km/h)[)\]]?")
_NOT_DATA = re.compile(r"```\w*|# .*|#[a-z]+(\+\w+)*")
_FOOTNOTE = re.compile(r"(?i)(sources?|notes?|fuente|fonte|quelle|totals?) ?:.*|[©*†].* .*")


class Line(NamedTuple):
    where: str  # "line 7"
    cells: Sequence[str]  # at least as many as the header has
    fault: str | None = None


class Sheet(NamedTuple):
    header: list[str]
    described: str  # the header, for a refusal
    lines: Iterator[Line]
    warnings: list[str]  # filled as the lines are read


def table_sheet(table: Table) -> Sheet:
    warnings: list[str] = []
    header = table.likely_header().cells
    return Sheet(header, table.describe_header(), _lines(table, warnings), warnings)


def feature_sheet(features: Sequence[Mapping[str, str]]) -> Sheet:
    """Features need not all have the same properties."""
    header = list(dict.fromkeys(name for feature in features for name in feature))[:MAX_COLUMNS]
    lines = (
        Line(f"feature {number}", [feature.get(name, "") for name in header])
        for number, feature in enumerate(features, 1)
    )
    names = [clean(name) for name in header]
    return Sheet(names, f"its features have {listed(names, 40) or 'nothing'}", lines, [])


def _lines(table: Table, warnings: list[str]) -> Iterator[Line]:
    header = table.header.cells
    names = [name for name in header if name]
    for row in table.rows():
        filled = [text for cell in row.cells if (text := clean(cell))]
        if filled == names or _is_decoration(filled):
            continue
        if remark := _remark(filled, len(names)):
            warnings.append(f"line {row.line} is {remark}, and was left out")
            continue
        fault = None
        if not table.is_sheet and "".join(row.cells[len(header) :]).strip():
            fault = (
                f"has more cells than the header's {len(header)}: "
                f"put quotes around any that holds {shown(table.separator)}"
            )
        yield Line(f"line {row.line}", row.cells + [""] * (len(header) - len(row.cells)), fault)


def _is_decoration(filled: list[str]) -> bool:
    """A row of units, a comment, or the hashtags that humanitarian lists put under the header."""
    return all(map(_UNIT.fullmatch, filled)) or all(map(_NOT_DATA.fullmatch, filled))


def _remark(filled: list[str], columns: int) -> str | None:
    total = filled[0].casefold().rstrip(":") in ("total", "totals", "grand total")
    if total and all(re.fullmatch(r"[-\d.,]+", cell) for cell in filled[1:]):
        return "a total"
    return "a note" if len(filled) == 1 < columns and _FOOTNOTE.fullmatch(filled[0]) else None
