"""Works out which of a table's columns hold which channels."""

from dataclasses import dataclass

from crashcall_files.recordings import apps, headings
from crashcall_files.recordings.channels import GRAVITY, TIME
from crashcall_files.tables.notes import listed, note, shown
from crashcall_files.tables.table import Batch, Row, Table, split
from crashcall_runtime.errors import UserError

_EXAMPLE = "--columns time_s,ax_g,ay_g,az_g"
_SKIPPED = ("", "-", "_")


@dataclass
class Column:
    index: int
    name: str
    channel: str
    factor: float | None  # to the channel's own unit; None until that is settled
    sign: int = 1
    linear: bool = False
    from_start: bool = False


def header_score(cells: list[str]) -> int:
    if not any(cell[:1].isalpha() for cell in cells):
        return 0
    known = {heading.channel for cell in cells if (heading := headings.parse_heading(cell))}
    return len(known)


def data_score(cells: list[str]) -> int:
    """With the columns given, the table starts at the first row that is mostly numbers."""
    numbers = [cell for cell in cells if cell.lstrip("+-−.")[:1].isdigit()]
    return int(len(numbers) >= 2 and len(numbers) > sum(map(bool, cells)) / 2)


def name_columns(table: Table, names: list[str]) -> None:
    """For a table found by `data_score`: what was taken for its header is its first row."""
    line, cells = table.header
    if not cells:
        raise UserError(f"{table.name} has no rows of numbers")
    if len(cells) > len(names):
        raise UserError(
            f"{table.name}, line {line}: has {len(cells)} columns and --columns names "
            f"{len(names)}; write - for one to leave out"
        )
    for name in names:
        if name not in _SKIPPED and not headings.parse_heading(name):
            raise UserError(f"--columns: {shown(name)} is not known; write - to leave a column out")
    table.header = Row(line - 1, names)
    table.unread(
        Batch(line, [table.separator.join(f'"{cell}"' if "," in cell else cell for cell in cells)])
    )


def take_units_row(table: Table) -> None:
    """Some loggers put the units on a row of their own, under the names."""
    batch = next(table.batches)
    cells = split(batch.lines[0], table.separator) if batch.lines else []
    names = table.header.cells
    if any(cells) and len(cells) <= len(names) and not any(c[:1].isdigit() for c in cells):
        joined = [_with_unit(name, unit) for name, unit in zip(names, cells, strict=False)]
        table.header = Row(batch.first_line, joined + names[len(joined) :])
        batch = Batch(batch.first_line + 1, batch.lines[1:])
    table.unread(batch)


def _with_unit(name: str, unit: str) -> str:
    heading = headings.parse_heading(name)
    needs_it = (
        heading and heading.factor is None and unit.strip("-").lower() not in ("", "unix time")
    )
    return f"{name} ({unit.strip('()[]')})" if needs_it else name


def find_columns(table: Table, stem: str, reverse: bool) -> list[Column]:
    """Every column that could be a channel. Raises UserError if those cannot make a recording."""
    names = table.header.cells
    if not names:
        raise UserError(
            f"{table.name} has no header with known columns, such as time_s and ax_g: "
            f"{table.describe_header()}. Add one, or name the columns in order, as in {_EXAMPLE}"
        )
    found = enumerate(apps.headings_of(stem, names, reverse))
    columns = [Column(index, names[index], *heading) for index, heading in found if heading]
    _check(table, {column.channel for column in columns})
    return columns


def note_unused(table: Table, columns: list[Column]) -> None:
    used = {column.index for column in columns}
    unused = [n for i, n in enumerate(table.header.cells) if i not in used and n not in _SKIPPED]
    if unused:
        note(table.name, f"columns not used: {listed(unused)}")


def _check(table: Table, channels: set[str]) -> None:
    for name in table.header.cells:
        channel = headings.with_unknown_unit(name)
        if channel in headings.MANY_UNITS and channel not in {*channels, *GRAVITY}:
            raise UserError(
                f"{table.name}: the unit of {shown(name)} is not known; convert it to {channel}"
            )
    found = table.describe_header()
    if TIME not in channels:
        raise UserError(f"{table.name} has no time column, such as time_s: {found}")
    if channels == {TIME}:
        raise UserError(f"{table.name} has no sensor column, such as ax_g or speed_kmh: {found}")
    if ("lat" in channels) != ("lon" in channels):
        raise UserError(f"{table.name} has only one of lat and lon: {found}")
