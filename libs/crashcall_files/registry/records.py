"""A list's good rows, and what is wrong with the others."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from pydantic import ValidationError

from crashcall_files.registry.columns import Cells, Record, squeezed
from crashcall_files.tables.notes import note, shown
from crashcall_files.tables.numbers import BLANKS
from crashcall_files.tables.text import clean, is_legacy, looks_western
from crashcall_runtime.errors import UserError
from crashcall_schemas.base import explain

MAX_ROWS = 200_000
MAX_PROBLEMS = 1_000

T = TypeVar("T")

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")
_PLACES_SHOWN = 10
_FORMS = {
    "email": "one address, such as desk@example.org",
    "language": "a code, such as en or pt-BR",
    "notify_url": "one Apprise URL, such as tgram://TOKEN/CHAT",
    "device_id": "one word, with no spaces",
}


class LeftOut(Exception):
    """A row that is rightly not used, with the reason."""


@dataclass
class Checked(Generic[T]):
    """The good rows, and the cause for each bad one."""

    file: str
    good: dict[str, T] = field(default_factory=dict)  # by where
    problems: dict[str, str] = field(default_factory=dict)
    _warned: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # by cause
    _where: str = ""

    def add_all(
        self, records: Iterable[Record], build: Callable[[Cells], T], lenient: bool = False
    ) -> None:
        """If `lenient`, it is for `build` to judge a cell that holds a spreadsheet's error."""
        for count, (where, cells, fault) in enumerate(records):
            if count >= MAX_ROWS:
                raise UserError(f"{self.file} has more than {MAX_ROWS} rows: split it")
            if len(self.problems) >= MAX_PROBLEMS:
                self.problems[where] = "not checked, nor any row after it"
                return
            self._where = where
            try:
                if fault:
                    raise ValueError(fault)
                texts = {name: self._text(name, cell) for name, cell in cells.items()}
                self.good[where] = build(texts if lenient else without_errors(texts))
            except LeftOut as reason:
                self.warn(f"left out, as {reason}")
            except ValueError as error:
                self.problems[where] = plainly(error)

    def warn(self, cause: str) -> None:
        """About the row that is being built."""
        self._warned[cause].append(self._where)

    def warnings(self) -> list[str]:
        """Each cause once, after its first few places."""
        return [f"{_places(places)}: {cause}" for cause, places in self._warned.items()]

    def _text(self, name: str, cell: str) -> str:
        text = clean(cell)
        if is_legacy(cell):
            fix = (
                "save the file as UTF-8, or give --encoding, such as cp1252, cp1250, cp1251 or gbk"
            )
            if not looks_western(text):
                raise ValueError(f"{name}: is in an unknown encoding; {fix}")
            self.warn(f"not UTF-8, so read as Windows-1252; if names look wrong, {fix}")
        return "" if text.casefold() in BLANKS else text

    def refuse_clashes(self, key: str) -> None:
        """Rows with one id must agree."""
        first: dict[str, str] = {}
        for where, row in self.good.items():
            other = first.setdefault(getattr(row, key), where)
            if getattr(row, key) and self.good[other] != row:
                self.problems[where] = f"{key}: {getattr(row, key)} is also on {other}, and differs"

    def distinct(self) -> list[T]:
        rows = (row for where, row in self.good.items() if where not in self.problems)
        return list({repr(row): row for row in rows}.values())

    def sorted_problems(self) -> dict[str, str]:
        return dict(sorted(self.problems.items(), key=lambda item: int(item[0].split()[-1])))

    def result(self) -> list[T]:
        """The rows, each once; or UserError with every problem. Warnings are logged."""
        if self.problems:
            raise UserError(bad_rows(self.file, self.sorted_problems()))
        if not self.good:
            raise UserError(f"{self.file} has no rows")
        for warning in self.warnings():
            note(self.file, warning)
        return self.distinct()


def bad_rows(file: str, problems: Mapping[str, str]) -> str:
    lines = "".join(f"\n  {where}: {cause}" for where, cause in problems.items())
    return f"{file} has bad rows, so none of it was used:{lines}"


def without_errors(cells: Cells) -> Cells:
    for name, text in cells.items():
        if _SPREADSHEET_ERROR.fullmatch(text):
            raise ValueError(f"{name}: {shown(text)} is a spreadsheet's error")
    return cells


def _places(places: list[str]) -> str:
    first, *rest = distinct = list(dict.fromkeys(places))
    numbers = ", ".join([first, *(where.split()[-1] for where in rest[: _PLACES_SHOWN - 1])])
    more = len(distinct) - _PLACES_SHOWN
    return f"{numbers} and {more} more" if more > 0 else numbers


def choice(name: str, text: str, meanings: Mapping[str, str]) -> str:
    """Which of the values the text means. Each comes with its other spellings."""
    for value, spellings in meanings.items():
        if squeezed(text) in (value, *spellings.split()):
            return value
    problem = f"{shown(text)} is not" if text else "is empty, and must be"
    raise ValueError(f"{name}: {problem} one of {', '.join(meanings)}")


def plainly(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    causes = explain(error).replace("Field required", "is empty").replace("String should", "should")
    for name, form in _FORMS.items():
        causes = re.sub(rf"{name}: should match pattern '.*?\$'", f"{name}: must be {form}", causes)
    return causes
