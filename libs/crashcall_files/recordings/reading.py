"""Reads a recording as blocks, holding only a few minutes of it at a time."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from crashcall_files.recordings import apps, folders, layout, units
from crashcall_files.recordings.channels import ACCEL, TIME, Rows, join, take
from crashcall_files.recordings.choosing import Source, choose
from crashcall_files.recordings.cutting import cut_blocks
from crashcall_files.recordings.parsing import Parser
from crashcall_files.tables.notes import listed, note
from crashcall_files.tables.parts import Part, open_parts
from crashcall_files.tables.table import SEPARATORS, SPACES, EmptyFile, Table, part_table, split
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
    with open_parts(Path(path)) as parts, contextlib.ExitStack() as stack:
        if len(parts) == 1:
            table = stack.enter_context(_open(parts[0], columns))
            found = [_source(parts[0], table, reverse=False)]
        else:
            found = _sensor_tables(path, parts, stack)
        if not (sources := choose(found)):
            raise UserError(f"{path} has gravity alone: export the acceleration as well")
        streams = [_chunks(s.table, s.columns, may_be_empty=len(sources) > 1) for s in sources]
        chunks = streams[0] if len(streams) == 1 else _evenly_chunked(folders.merged(streams))
        yield from cut_blocks(_checked(str(path), folders.with_gravity(chunks)))


@contextlib.contextmanager
def _open(part: Part, columns: str | None = None) -> Iterator[Table]:
    names = [] if not columns else split(columns, "," if "," in columns else SPACES)
    score = layout.data_score if names else layout.header_score
    with part.open() as text:
        table = part_table(part, text, score, (*SEPARATORS, SPACES))
        if names:
            layout.name_columns(table, names)
        else:
            layout.take_units_row(table)
        yield table


def _source(part: Part, table: Table, reverse: bool) -> Source:
    return Source(table, part.stem, layout.find_columns(table, part.stem, reverse))


def _sensor_tables(
    path: Path | str, parts: list[Part], stack: contextlib.ExitStack
) -> list[Source]:
    """Those of the outermost folder that has any."""
    tables = {}
    for part in parts:
        if not apps.is_other_sensor(part.stem):
            with contextlib.suppress(EmptyFile):
                tables[part] = stack.enter_context(_open(part))
    sensors = {p: t for p, t in tables.items() if layout.header_score(t.header.cells) >= 2}
    if not sensors:
        headers = "".join(f"\n  {p.label}: {t.describe_header()}" for p, t in tables.items())
        raise UserError(f"{path} has no table of sensor readings{headers}")
    depth = min(len(part.folder) for part in sensors)
    used = [part for part in sensors if len(part.folder) == depth]
    if unused := [part.label for part in parts if part not in used]:
        note(str(path), f"not used: {listed(unused)}")
    reverse = apps.is_reversed([table for part, table in tables.items() if part not in sensors])
    return [_source(part, sensors[part], reverse) for part in used]


def _chunks(table: Table, columns: list[layout.Column], may_be_empty: bool) -> Iterator[Rows]:
    layout.note_unused(table, columns)
    parser = Parser(table, columns)
    empty, origin_s = True, 0.0
    for written in _evenly_chunked(parser.chunks()):
        rows = units.convert(table.name, columns, written)
        if empty:
            _check_first(table.name, rows)
            origin_s = rows[TIME][0] if columns[0].from_start else 0.0
        empty = False
        rows[TIME] -= origin_s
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


def _checked(file: str, chunks: Iterator[Rows]) -> Iterator[Rows]:
    if (rows := next(chunks, None)) is None:
        raise UserError(f"{file} has no readings")
    size_g = units.gravity(rows) if rows.keys() >= set(ACCEL) and len(rows[TIME]) > 101 else None
    if size_g is not None and not 0.5 < size_g < 2:
        note(file, f"gravity reads {size_g:.2f} g, not 1: check the unit, and that g is included")
    yield rows
    yield from chunks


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
