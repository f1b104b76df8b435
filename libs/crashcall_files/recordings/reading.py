"""Reads a recording as blocks, holding only a few minutes of it at a time."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from crashcall_files.recordings import folders, layout, units
from crashcall_files.recordings.channels import ACCEL, TIME, Rows, join, take
from crashcall_files.recordings.cutting import cut_blocks
from crashcall_files.recordings.parsing import Parser
from crashcall_files.tables.notes import note
from crashcall_files.tables.table import SEPARATORS, SPACES, Table, open_table, split
from crashcall_files.tables.text import File
from crashcall_runtime.errors import UserError
from crashcall_schemas.block import Block

_CHUNK_ROWS = 50_000
_LAST_ROWS = 10_000  # no chunk is left too short to measure a rate by
_MAX_TIME_S = 1e11


def read_recording(path: Path | str, columns: str | None = None) -> Iterator[Block]:
    """`columns` names the file's columns in order, with commas between, in place of a header.

    A fault in the file raises UserError when the reading gets there. What was assumed or left out
    is logged as a warning.
    """
    path = Path(path)
    with contextlib.ExitStack() as stack:
        if folders.is_folder(path):
            tables = [stack.enter_context(_open(file)) for file in folders.sensor_files(path)]
            yield from cut_blocks(_evenly_chunked(folders.merged(_sensors(path, tables))))
        else:
            table = stack.enter_context(_open(path, columns))
            yield from cut_blocks(_chunks(table, layout.find_columns(table)))


@contextlib.contextmanager
def _open(file: File, columns: str | None = None) -> Iterator[Table]:
    names = [] if not columns else split(columns, "," if "," in columns else SPACES)
    score = layout.data_score if names else layout.header_score
    with open_table(file, score, separators=(*SEPARATORS, SPACES)) as table:
        if names:
            layout.name_columns(table, names)
        else:
            layout.take_units_row(table)
        yield table


def _sensors(folder: Path, tables: list[Table]) -> list[Iterator[Rows]]:
    sources, givers = [], dict[str, Table]()
    for table in tables:
        if layout.header_score(table.header.cells) < 2:
            note(table.name, "not used: it has no known sensor")
            continue
        columns = layout.find_columns(table)
        for column in columns[1:]:
            if (first := givers.setdefault(column.channel, table)) is not table:
                raise UserError(
                    f"{folder} is not one recording: {first.name} and {table.name} both hold "
                    f"{column.channel}; name the files instead"
                )
        sources.append(_chunks(table, columns, may_be_empty=True))
    if not sources:
        raise UserError(f"{folder} has no CSV file of sensor readings")
    return sources


def _chunks(
    table: Table, columns: list[layout.Column], may_be_empty: bool = False
) -> Iterator[Rows]:
    parser = Parser(table, columns)
    empty = True
    for written in _evenly_chunked(parser.chunks()):
        rows = units.convert(table.name, columns, written)
        if empty:
            _check_first(table.name, rows)
        empty = False
        possible = np.abs(rows[TIME]) < _MAX_TIME_S
        yield rows if possible.all() else take(rows, possible)
    if empty and not may_be_empty:
        raise UserError(": ".join([f"{table.name} has no readings", *parser.damage()]))
    for damage in parser.damage():
        note(table.name, damage)


def _check_first(file: str, rows: Rows) -> None:
    steps = np.diff(rows[TIME])
    if np.median(np.abs(rows[TIME])) >= _MAX_TIME_S:
        raise UserError(f"{file}: the times are too large for their unit; is it ms, µs or ns?")
    if len(steps) > 10 and not steps.any():
        raise UserError(f"{file}: the time is the same on every row; it may have been rounded")
    if (steps < 0).sum() > max(2 * (steps > 0).sum(), 1):
        raise UserError(f"{file}: the times run backwards; sort the rows oldest first")
    size_g = units.gravity(rows) if rows.keys() >= set(ACCEL) and len(steps) > 100 else None
    if size_g is not None and not 0.5 < size_g < 2:
        note(file, f"gravity reads {size_g:.2f} g, not 1: check the unit, and that g is included")


def _evenly_chunked(chunks: Iterable[Rows]) -> Iterator[Rows]:
    """Chunks end at the same rows however the file is written, and never inside one time stamp."""
    parts: list[Rows] = []
    for chunk in chunks:
        parts.append(chunk)
        while sum(len(part[TIME]) for part in parts) >= _CHUNK_ROWS + _LAST_ROWS:
            held = join(*parts)
            later = held[TIME][_CHUNK_ROWS:] != held[TIME][_CHUNK_ROWS - 1]
            end = _CHUNK_ROWS + int(later.argmax())
            yield take(held, slice(end))
            parts = [take(held, slice(end, None))]
    if any(len(part[TIME]) for part in parts):
        yield join(*parts)
