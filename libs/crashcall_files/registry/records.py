"""A registry file's rows by field name, and the list of what is wrong with them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from pydantic import ValidationError

from crashcall_files.tables.notes import listed, note, shown
from crashcall_files.tables.numbers import BLANKS
from crashcall_files.tables.table import Row, Table
from crashcall_files.tables.text import clean, is_legacy, looks_western
from crashcall_runtime.errors import UserError
from crashcall_schemas.base import explain

MAX_ROWS = 200_000
MAX_PROBLEMS = 1_000

T = TypeVar("T")
Cells = dict[str, str]

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")
_UNIT = re.compile(r"[(\[]?(-|°|deg|degrees|km/h)[)\]]?")
_NOT_DATA = re.compile(r"```\w*|# .*")


class Record(NamedTuple):
    where: str  # "line 7"
    cells: Cells  # as in the file, for each field that it has a column for
    fault: str | None = None


class Fields:
    """A kind of file's fields, each with the names that people give its column, best first."""

    def __init__(self, required: Sequence[str], **names: str) -> None:
        self._required = required
        self._ranks = {
            name: (rank, known)
            for known, spellings in names.items()
            for rank, name in enumerate([squeezed(known), *spellings.split()])
        }

    def score(self, cells: list[str]) -> int:
        return len(
            {self._ranks[name][1] for name in map(_column_name, cells) if name in self._ranks}
        )

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """Each field's column. Raises ValueError if two have the same name."""
        names = [_column_name(cell) for cell in header]
        found: dict[str, int] = {}
        for (_, known), index in sorted(
            (self._ranks[n], i) for i, n in enumerate(names) if n in self._ranks
        ):
            if found.setdefault(known, index) != index and names[found[known]] == names[index]:
                raise ValueError(f"two columns are called {shown(header[index])}")
        return found

    def records(self, table: Table) -> Iterator[Record]:
        columns = self._columns(table)
        header = table.header.cells
        for row in table.rows():
            if not self._is_data(table, row):
                continue
            cells = row.cells + [""] * (len(header) - len(row.cells))
            fault = None
            if "".join(cells[len(header) :]).strip():
                fault = (
                    f"has more cells than the header's {len(header)}: "
                    f"put quotes around any that holds {shown(table.separator)}"
                )
            yield Record(f"line {row.line}", {f: cells[i] for f, i in columns.items()}, fault)

    def _columns(self, table: Table) -> dict[str, int]:
        line, header = table.header
        try:
            columns = self.find(header)
        except ValueError as error:
            raise UserError(f"{table.name}, line {line}: {error}") from None
        for choice in self._required:
            if columns.keys().isdisjoint(choice.split(" or ")):
                found = f"; line {line} has {listed(header)}" if header else ""
                raise UserError(f"{table.name} has no header with a column {choice}{found}")
        if unused := [name for i, name in enumerate(header) if name and i not in columns.values()]:
            note(table.name, f"columns not used: {listed(unused)}")
        return columns

    def _is_data(self, table: Table, row: Row) -> bool:
        filled = [text for cell in row.cells if (text := clean(cell))]
        if all(map(_UNIT.fullmatch, filled)) or filled == [
            name for name in table.header.cells if name
        ]:
            return False
        if filled[0].casefold() == "total" and all(
            re.fullmatch(r"[-\d.,]+", c) for c in filled[1:]
        ):
            note(table.name, f"line {row.line} is a total, and was left out")
            return False
        return not (len(filled) == 1 and _NOT_DATA.fullmatch(filled[0]))


@dataclass
class Checked(Generic[T]):
    """The good rows, and the cause for each bad one."""

    file: str
    good: dict[str, T] = field(default_factory=dict)  # by where
    problems: dict[str, str] = field(default_factory=dict)

    def add_all(self, records: Iterable[Record], build: Callable[[Cells], T]) -> None:
        for count, (where, cells, fault) in enumerate(records):
            if count >= MAX_ROWS:
                raise UserError(f"{self.file} has more than {MAX_ROWS} rows: split it")
            if len(self.problems) >= MAX_PROBLEMS:
                self.problems[where] = "not checked, nor any row after it"
                return
            try:
                if fault:
                    raise ValueError(fault)
                self.good[where] = build({f: self._text(where, f, c) for f, c in cells.items()})
            except ValidationError as error:
                self.problems[where] = _plainly(error)
            except ValueError as error:
                self.problems[where] = str(error)

    def _text(self, where: str, name: str, cell: str) -> str:
        text = clean(cell)
        if is_legacy(cell):
            fix = "save the file as UTF-8, or give --encoding, such as cp1250, cp1251 or gbk"
            if not looks_western(text):
                raise ValueError(f"{name}: is in an unknown encoding; {fix}")
            note(self.file, f"not UTF-8, so read as Windows-1252; if names look wrong, {fix}")
        if _SPREADSHEET_ERROR.fullmatch(text):
            raise ValueError(f"{name}: {shown(text)} is a spreadsheet's error")
        return "" if text.casefold() in BLANKS else text

    def refuse_clashes(self, key: str) -> None:
        """Rows with one id must agree."""
        first: dict[str, str] = {}
        for where, row in self.good.items():
            other = first.setdefault(getattr(row, key), where)
            if self.good[other] != row:
                self.problems[where] = f"{key}: {getattr(row, key)} is also on {other}, and differs"

    def result(self) -> list[T]:
        """The rows, each once; or UserError with every problem."""
        if self.problems:
            places = sorted(self.problems, key=lambda where: int(where.split()[-1]))
            lines = "".join(f"\n  {where}: {self.problems[where]}" for where in places)
            raise UserError(f"{self.file} has bad rows, so none of it was used:{lines}")
        if not self.good:
            raise UserError(f"{self.file} has no rows")
        return list({repr(row): row for row in self.good.values()}.values())


def choice(name: str, text: str, meanings: Mapping[str, str]) -> str:
    """Which of the values the text means. Each comes with its other spellings."""
    for value, spellings in meanings.items():
        if squeezed(text) in (value, *spellings.split()):
            return value
    problem = f"{shown(text)} is not" if text else "is empty, and must be"
    raise ValueError(f"{name}: {problem} one of {', '.join(meanings)}")


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _column_name(cell: str) -> str:
    """A remark in brackets is no part of a name, unless it is a speed's unit."""
    return squeezed(re.sub(r"(?i)\((?!km|mph)[^()]*\)$", "", cell[:80]))


def _plainly(error: ValidationError) -> str:
    forms = {
        "email": "one address, such as desk@example.org",
        "language": "a code, such as en or pt-BR",
    }
    causes = explain(error).replace("Field required", "is empty").replace("String should", "should")
    for name, form in forms.items():
        causes = re.sub(rf"{name}: should match pattern '.*?\$'", f"{name}: must be {form}", causes)
    return causes
