"""Turns a recording's lines into numbers. A damaged cell or line costs only itself."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crashcall_files.recordings.channels import SWITCHES, TIME, Rows, Values, take
from crashcall_files.recordings.headings import unit_factor
from crashcall_files.recordings.layout import Column
from crashcall_files.recordings.plain import load_plain
from crashcall_files.tables.notes import shown
from crashcall_files.tables.numbers import BLANKS, decimal_marks, parse_number, parse_time_s
from crashcall_files.tables.table import Batch, Row, Table, split
from crashcall_files.tables.text import clean
from crashcall_runtime.errors import UserError

_NO_READING = BLANKS | {"nan", "na", "none", "inf", "-inf", "∞", "-∞", "ovf"}
_SWITCH_WORDS = {
    **dict.fromkeys(["true", "yes", "y", "on", "wahr", "vrai", "deployed", "fired"], 1.0),
    **dict.fromkeys(["false", "no", "n", "off", "falsch", "faux"], 0.0),
}
# More unreadable than this is not damage, but a way of writing that we have misunderstood.
_DAMAGE_SHARE, _DAMAGE_COUNT = 0.2, 3


@dataclass
class _Damage:
    first: str
    count: int = 0


class Parser:
    def __init__(self, table: Table, columns: list[Column]) -> None:
        self._table = table
        self._columns = columns
        self._width = len(table.header.cells)
        self._decimal_marks: set[str] = set()
        self._damage: dict[str, _Damage] = {}  # by its consequence

    def chunks(self) -> Iterator[Rows]:
        """The values as written, in the columns' own units."""
        for batch in self._table.batches:
            yield self._plain(batch) or self._cell_by_cell(batch)

    def damage(self) -> list[str]:
        """What could not be read so far."""
        return [f"{what}: {d.count}, first on {d.first}" for what, d in self._damage.items()]

    def _plain(self, batch: Batch) -> Rows | None:
        separator, time = self._table.separator, self._columns[0]
        lines = list(filter(None, batch.lines))
        first = split(lines[0], separator) if lines else []
        if not time.index < len(first) <= self._width:
            return None
        if separator != "," and "," in (text := "\n".join(lines)):
            if "." in text or "." in self._decimal_marks:
                return None
            lines = text.replace(",", ".").split("\n")
        dated = ":" in first[time.index] and time.factor in (None, 1)
        indexes = [column.index for column in self._columns]
        try:
            values = load_plain(
                lines, separator, indexes, {time.index: parse_time_s} if dated else {}
            )
        except ValueError:
            return None
        if dated:
            time.factor = 1
        rows = {column.channel: v for column, v in zip(self._columns, values, strict=True)}
        return rows if np.isfinite(rows[TIME]).all() else None

    def _cell_by_cell(self, batch: Batch) -> Rows:
        # A stray quote must not swallow the lines below it.
        lines = [line.replace('"', "") if line.count('"') % 2 else line for line in batch.lines]
        rows = list(self._table.rows([Batch(batch.first_line, lines)]))
        rows = self._without_overlong([row for row in rows if not self._repeats_header(row)])
        cells = {
            c.channel: [r.cells[c.index].strip() if c.index < len(r.cells) else "" for r in rows]
            for c in self._columns
        }
        self._decimal_marks |= decimal_marks(" ".join(" ".join(c[:500]) for c in cells.values()))
        times = self._values(self._columns[0], cells[TIME])
        timed = np.isfinite(times)
        untimed = np.flatnonzero(~timed)
        if len(untimed):
            first = untimed[0]
            cause = _no_time(clean(cells[TIME][first]))
            self._record("lines skipped", rows[first].line, cause, len(untimed))
            # What follows the last reading is a footer, however long.
            last = np.flatnonzero(timed)[-1] if timed.any() else 0
            self._check_share(rows[first].line, cause, int((untimed < last).sum()), last)
        parsed = {TIME: times}
        for column in self._columns[1:]:
            values = parsed[column.channel] = self._values(column, cells[column.channel])
            self._record_unreadable(column, rows, cells[column.channel], values, timed)
        return take(parsed, timed)

    def _repeats_header(self, row: Row) -> bool:
        """A logger that starts again writes its header again, and perhaps with other columns."""
        time = self._columns[0]
        if time.index >= len(row.cells) or row.cells[time.index].strip() != time.name:
            return False
        names = dict(enumerate(map(clean, row.cells)))
        if any(not c.name.startswith(names.get(c.index) or "\0") for c in self._columns):
            raise UserError(
                f"{self._table.name}, line {row.line}: the columns change; split it here"
            )
        return True

    def _without_overlong(self, rows: list[Row]) -> list[Row]:
        if self._table.is_sheet:
            return rows
        overlong = {r.line for r in rows if "".join(r.cells[self._width :]).strip()}
        if overlong:
            cause = f"more cells than the header's {self._width}"
            self._record("lines skipped", min(overlong), cause, len(overlong))
            self._check_share(min(overlong), cause, len(overlong), len(rows))
        return [row for row in rows if row.line not in overlong]

    def _values(self, column: Column, cells: Sequence[str]) -> Values:
        """NaN for no reading, and infinity for a cell that cannot be read."""
        (grouping,) = {".", ","} - self._decimal_marks if len(self._decimal_marks) == 1 else {None}
        if grouping != ".":
            with contextlib.suppress(ValueError):
                plain = np.array([float(cell) if cell else math.nan for cell in cells])
                return np.where(np.isinf(plain), np.nan, plain)
        distinct = {cell: _value(column, clean(cell), grouping) for cell in set(cells)}
        return np.array([distinct[cell] for cell in cells], dtype=np.float64)

    def _record_unreadable(
        self,
        column: Column,
        rows: list[Row],
        cells: list[str],
        values: Values,
        timed: NDArray[np.bool_],
    ) -> None:
        unreadable = np.flatnonzero(np.isinf(values) & timed)
        if len(unreadable):
            line = rows[unreadable[0]].line
            cause = f"{shown(clean(cells[unreadable[0]]))} in {shown(column.name)} is not a number"
            self._record("cells taken as unknown", line, cause, len(unreadable))
            self._check_share(line, cause, len(unreadable), int((~np.isnan(values)).sum()))
            values[unreadable] = np.nan

    def _record(self, consequence: str, line: int, cause: str, count: int) -> None:
        self._damage.setdefault(consequence, _Damage(f"line {line}: {cause}")).count += count

    def _check_share(self, line: int, cause: str, count: int, out_of: int) -> None:
        if count > max(_DAMAGE_COUNT, _DAMAGE_SHARE * out_of):
            raise UserError(
                f"{self._table.name}, line {line}: {cause}, and {count - 1} more like it"
            )


def _no_time(cell: str) -> str:
    forms = "write a number, or a date as 2026-05-04T09:30:00.250Z"
    return f"{shown(cell)} is not a time; {forms}" if cell else "no time"


def _value(column: Column, cell: str, grouping: str | None) -> float:
    word = cell.casefold()
    if word in _NO_READING:
        return math.nan
    if column.channel in SWITCHES and word in _SWITCH_WORDS:
        return _SWITCH_WORDS[word]
    try:
        if column.channel == TIME and ":" in cell:
            time_s = parse_time_s(cell)
            column.factor = column.factor or 1
            return time_s / column.factor
        value, unit = parse_number(cell, grouping)
    except (ValueError, OverflowError):
        return math.inf
    if not unit:
        return value
    if (factor := unit_factor(column.channel, unit)) is None:
        return math.inf
    column.factor = column.factor or factor
    return value * factor / column.factor
