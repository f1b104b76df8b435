"""Finds a table's header and separator, and gives its rows with their line numbers."""

import contextlib
import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, TextIO

from crashcall_files.tables.notes import listed
from crashcall_files.tables.parts import Part
from crashcall_files.tables.text import File, clean, open_text
from crashcall_runtime.errors import UserError

if TYPE_CHECKING:
    from _csv import Reader

MAX_LINE_CHARS = 100_000
MAX_TITLE_LINES = 200
SEPARATORS = ("\t", ";", ",", "|")
SPACES = " "

_BATCH_CHARS = 1 << 19
_SCORED_CELLS = 200

# How much a row looks like the header that the caller wants; 0 for not at all.
Score = Callable[[list[str]], int]


class Batch(NamedTuple):
    first_line: int
    lines: list[str]


class Row(NamedTuple):
    line: int
    cells: list[str]


class EmptyFile(UserError):
    pass


@dataclass
class Table:
    name: str
    separator: str
    header: Row  # cleaned; without cells if no row looked like a header
    batches: Iterator[Batch]  # the lines below the header, to be read once
    is_sheet: bool = False  # so that no cell can have been split by mistake

    def unread(self, batch: Batch) -> None:
        self.batches = chain([batch], self.batches)

    def first_lines(self, count: int) -> list[str]:
        """Some of the lines below the header, which stay to be read."""
        batch = next(self.batches)
        self.unread(batch)
        return batch.lines[:count]

    def likely_header(self) -> Row:
        """The header; or, where none was recognised, the first of the widest rows near the top."""
        if self.header.cells:
            return self.header
        lines = enumerate(self.first_lines(20), 1)
        rows = (Row(n, split(line, mark)) for n, line in lines for mark in SEPARATORS)
        return max(rows, key=lambda row: sum(map(bool, row.cells)))

    def describe_header(self) -> str:
        line, cells = self.likely_header()
        return f"line {line} has {listed(cells, 40)}"

    def rows(self, batches: Iterable[Batch] | None = None) -> Iterator[Row]:
        """The rows that are not blank, their cells not yet cleaned."""
        batches = iter(self.batches if batches is None else batches)
        first = next(batches, Batch(0, []))
        lines = (line + "\n" for batch in chain([first], batches) for line in batch.lines)
        # A blank row at the end shows whether the last one closed its quotes.
        blank = self.separator * len(self.header.cells)
        reader = _reader(chain(lines, [blank]), self.separator)
        line = first.first_line
        try:
            for cells in reader:
                if reader.line_num > line - first.first_line + 1:
                    self._check_quotes(line, cells)
                if "".join(cells).strip(" \t\n\0\x1a\xa0"):
                    yield Row(line, cells)
                line = first.first_line + reader.line_num
        except csv.Error:
            raise self._open_quote(line) from None

    def _check_quotes(self, line: int, cells: list[str]) -> None:
        """A cell may span lines, but one that holds a whole row has swallowed it."""
        separators = max(len(self.header.cells) - 1, 1)
        below = (rest for cell in cells for rest in cell.split("\n")[1:])
        if any(rest.count(self.separator) >= separators for rest in below):
            raise self._open_quote(line)

    def _open_quote(self, line: int) -> UserError:
        return UserError(f'{self.name}, line {line}: a quote (") is opened and not closed')


@contextlib.contextmanager
def open_table(
    file: File, score: Score, encoding: str | None = None, separators: Sequence[str] = SEPARATORS
) -> Iterator[Table]:
    """The header is the first of the best-scoring rows near the top, under any separator."""
    with open_text(file, encoding) as text:
        yield find_table(str(file), text, score, separators)


def part_table(
    part: Part, text: TextIO, score: Score, separators: Sequence[str] = SEPARATORS, head: str = ""
) -> Table:
    table = find_table(part.name, text, score, "\t" if part.is_sheet else separators, head)
    table.is_sheet = part.is_sheet
    return table


def find_table(
    name: str, text: TextIO, score: Score, separators: Sequence[str], head: str = ""
) -> Table:
    """`head` is what has been read of the text already."""
    batches = _batches(name, text, head)
    lines = next(batches, Batch(1, [])).lines
    if not any(line.strip() for line in lines):
        raise EmptyFile(f"{name} is empty")
    best, header, separator = 0, Row(0, []), separators[0]
    for number, line in enumerate(lines[:MAX_TITLE_LINES], 1):
        for candidate in _candidates(line, separators):
            cells = split(line, candidate)
            if (points := score(cells[:_SCORED_CELLS])) > best:
                best, header, separator = points, Row(number, cells), candidate
    table = Table(name, separator, header, batches)
    table.unread(Batch(header.line + 1, lines[header.line :]))
    return table


def _candidates(line: str, separators: Sequence[str]) -> list[str]:
    """Names have spaces in them, so spaces separate only where nothing else does."""
    present = [mark for mark in separators if mark in line and mark != SPACES]
    return present or [",", *{SPACES}.intersection(separators)]


def split(line: str, separator: str) -> list[str]:
    """One line's cleaned cells, less any empty ones at its end."""
    cells = [clean(cell) for cell in next(_reader([line.lstrip("\ufeff")], separator), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _reader(lines: Iterable[str], separator: str) -> "Reader":
    if separator == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != SPACES)


def _batches(name: str, text: TextIO, head: str) -> Iterator[Batch]:
    first_line = 1
    while chunk := head + text.read(_BATCH_CHARS):
        head = ""
        lines = (chunk + text.readline(MAX_LINE_CHARS + 1)).removesuffix("\n").split("\n")
        # A logger that loses power can leave a long run of NULs where its last rows should be.
        lines[-1] = lines[-1].rstrip("\0")
        if len(longest := max(lines, key=len)) > MAX_LINE_CHARS:
            line = first_line + lines.index(longest)
            raise UserError(f"{name}, line {line}: longer than {MAX_LINE_CHARS} characters")
        yield Batch(first_line, lines)
        first_line += len(lines)
