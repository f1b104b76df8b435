"""Works out which of a list's columns holds which field."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

from crashcall_files.registry.sheets import Line, Sheet, table_sheet
from crashcall_files.tables.notes import listed, note, shown
from crashcall_files.tables.numbers import BLANKS
from crashcall_files.tables.table import Table
from crashcall_files.tables.text import clean
from crashcall_runtime.errors import UserError

Cells = dict[str, str]
Chosen = Mapping[str, str | None]  # a column's name by field; None for no column

_SAMPLED_ROWS = 500
_DECIMAL = re.compile(r"-?\d+[.,]\d{2,}")


class Record(NamedTuple):
    where: str  # "line 7"
    cells: Cells  # as in the file, for each field that it has a column for
    fault: str | None = None


@dataclass
class Columns:
    header: list[str]  # a second "Phone" is "Phone #2", so that each can be chosen
    used: dict[str, str] = field(default_factory=dict)  # by field
    doubts: dict[str, list[str]] = field(default_factory=dict)  # candidates by field, best first
    problems: list[str] = field(default_factory=list)  # which a choice of columns would mend

    def warnings(self) -> list[str]:
        said = [
            f"using {shown(best)} for {name} rather than {listed(others)}"
            for name, (best, *others) in self.doubts.items()
        ]
        unused = [name for name in self.header if name and name not in self.used.values()]
        return [*said, f"columns not used: {listed(unused)}"] if unused else said


class Fields:
    """A kind of file's fields, each with the names that people give its column, best first.

    A * in a name stands for any letters. `required` has entries such as "phone or email".
    """

    def __init__(
        self,
        required: Sequence[str],
        fits: Mapping[str, Callable[[str], object]] | None = None,
        /,
        **names: str,
    ) -> None:
        """A field in `fits` takes a column only if some cell there passes its test."""
        self.names = list(names)
        self._required, self._fits = required, fits or {}
        self._patterns = {
            known: re.compile(
                "|".join(f"({s.replace('*', '.*')})" for s in [squeezed(known), *spelt.split()])
            )
            for known, spelt in names.items()
        }
        self._ranks = lru_cache(maxsize=1024)(self._find_ranks)

    def _find_ranks(self, heading: str) -> dict[str, int]:
        name = _column_name(heading)
        matches = {known: pattern.fullmatch(name) for known, pattern in self._patterns.items()}
        return {known: match.lastindex or 0 for known, match in matches.items() if match}

    def score(self, cells: list[str], chosen: Chosen | None = None) -> int:
        """Of two rows that name as many fields, a title is the one with a lone cell."""
        if any(map(_DECIMAL.fullmatch, cells)):  # a row of data, though it may say "Hospital"
            return 0
        known = len(self._known(cells, chosen or {}))
        return known and 2 * min(known, len(cells)) + (len(cells) > 1)

    def suffices(self, header: list[str], chosen: Chosen) -> bool:
        return not self._lacking(self._known(header, chosen))

    def _known(self, cells: list[str], chosen: Chosen) -> set[str]:
        names = {cell.casefold() for cell in cells}
        named = {known for known, name in chosen.items() if name and name.casefold() in names}
        return named.union(*(self._ranks(cell[:80]) for cell in cells))

    def _lacking(self, found: set[str]) -> list[str]:
        return [need for need in self._required if found.isdisjoint(need.split(" or "))]

    def records(self, table: Table) -> Iterator[Record]:
        """For a caller that offers no choice of columns. Warnings are logged."""
        sheet = table_sheet(table)
        columns, records = self.match(sheet, {})
        if columns.problems:
            raise UserError(f"{table.name} {columns.problems[0]}")
        yield from records
        for warning in columns.warnings() + sheet.warnings:
            note(table.name, warning)

    def match(self, sheet: Sheet, chosen: Chosen) -> tuple[Columns, Iterator[Record]]:
        sample = list(islice(sheet.lines, _SAMPLED_ROWS))
        columns = Columns(_numbered(sheet.header))
        indexes = self._chosen_indexes(columns, chosen)
        taken = set[int]()  # a chosen column may serve twice, as a plate that is the id too
        for known, ranked in self._candidates(sheet.header, sample).items():
            free = [index for index in ranked if index not in taken]
            if known not in chosen and free:
                indexes[known] = free[0]
                taken.add(free[0])
                _record_doubt(columns, known, free, sheet.header, sample)
        columns.used = {known: columns.header[index] for known, index in indexes.items()}
        for need in self._lacking(set(indexes)):
            wanted = " or ".join(need.split(" or ")[:2])  # the usual ones
            columns.problems.append(f"has no header with a column {wanted}: {sheet.described}")
        return columns, (
            Record(where, {known: cells[index] for known, index in indexes.items()}, fault)
            for where, cells, fault in chain(sample, sheet.lines)
        )

    def _chosen_indexes(self, columns: Columns, chosen: Chosen) -> dict[str, int]:
        indexes, folded = {}, [name.casefold() for name in columns.header]
        for known, name in chosen.items():
            if known not in self.names:
                raise UserError(f"{shown(known)} is not one of {', '.join(self.names)}")
            if name in columns.header and name:
                indexes[known] = columns.header.index(name)
            elif name and name.casefold() in folded:
                indexes[known] = folded.index(name.casefold())
            elif name:
                columns.problems.append(
                    f"has no column {shown(name)}: {listed(columns.header, 40)}"
                )
        return indexes

    def _candidates(self, header: list[str], sample: list[Line]) -> dict[str, list[int]]:
        """Best first: a column with something in it, then the surer name, then the fuller."""
        found = defaultdict[str, list[tuple[bool, int, int, int]]](list)
        for index, heading in enumerate(header):
            for known, rank in self._ranks(heading[:80]).items():
                cells = [cell for cell in _cells(sample, index) if cell.casefold() not in BLANKS]
                fits = self._fits.get(known)
                good = sum(1 for cell in cells if not fits or fits(cell))
                if good or not fits or (rank == 1 and not cells):
                    found[known].append((not good, rank, -good, index))
        return {known: [key[-1] for key in sorted(found[known])] for known in self.names}


def _record_doubt(
    columns: Columns, known: str, ranked: list[int], header: list[str], sample: list[Line]
) -> None:
    if len(ranked) < 2:
        return
    columns.doubts[known] = [columns.header[index] for index in ranked]
    first, second = (_cells(sample, index) for index in ranked[:2])
    twins = header[ranked[0]].casefold() == header[ranked[1]].casefold()
    if twins and first != second and list(map(bool, first)) == list(map(bool, second)):
        names = listed(columns.doubts[known][:2])
        columns.problems.append(f"has two columns for {known}, and neither is better: {names}")


def _cells(sample: list[Line], index: int) -> list[str]:
    return [clean(line.cells[index]) for line in sample]


def _numbered(header: list[str]) -> list[str]:
    seen, names = Counter[str](), []
    for name in header:
        seen[name] += 1
        names.append(f"{name} #{seen[name]}" if name and seen[name] > 1 else name)
    return names


def squeezed(text: str) -> str:
    """Only letters and digits, without accents."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def _column_name(cell: str) -> str:
    """A remark in brackets is no part of a name, unless it is a speed's unit."""
    return squeezed(re.sub(r"(?i)\((?!km|mph)[^()]*\)$", "", cell))
