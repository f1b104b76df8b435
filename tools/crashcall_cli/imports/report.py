"""The last line of `crashcall import --json`, from which the console draws its preview."""

from typing import Any

from pydantic import BaseModel

from crashcall_files.registry import FIELDS, Reading
from crashcall_files.registry.changes import Outcome

MAX_LISTED = 200  # the counts are of all

_GRAVEST_FIRST = ("removed", "changed", "added")


class Report(BaseModel):
    refusal: str | None = None  # why nothing was stored
    problems: dict[str, str] = {}  # the cause by where, such as "line 7"
    notes: list[str] = []
    summary: str | None = None
    counts: dict[str, int] = {}
    changes: list[dict[str, Any]] = []
    sheet: str | None = None
    sheets: list[str] = []
    header: list[str] = []
    columns: dict[str, str | None] = {}  # for every field, the column that was used
    doubts: dict[str, list[str]] = {}

    def add_reading(self, reading: Reading) -> None:
        columns = reading.columns
        self.problems, self.notes = reading.problems, reading.warnings[:MAX_LISTED]
        self.sheet, self.sheets = reading.sheet, reading.sheets
        self.header, self.doubts = columns.header, columns.doubts
        self.columns = {name: columns.used.get(name) for name in FIELDS[reading.what].names}

    def add_outcome(self, outcome: Outcome) -> None:
        changes = sorted(outcome.changes, key=lambda change: _GRAVEST_FIRST.index(change.action))
        self.changes = [change._asdict() for change in changes[:MAX_LISTED]]
        self.counts = dict(outcome.counts)
        self.notes += outcome.remarks[:MAX_LISTED]
