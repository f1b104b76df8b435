"""The sheets of an .xlsx workbook as text, a line for each row and tabs between the cells."""

import contextlib
import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time
from typing import IO, Any, TextIO

from crashcall_files.tables.archives import unpacked_bytes
from crashcall_runtime.errors import UserError

MAX_BYTES = 100_000_000  # unpacked
MAX_COLUMNS = 500
MAX_CELLS = 20_000_000  # with the empty ones before each row's last
_LAST_ROW = 1_048_576  # of any sheet


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/workbook") for name in archive.namelist())


def visible_sheets(name: str, file: IO[bytes], archive: zipfile.ZipFile) -> list[Any]:
    if unpacked_bytes(archive) > MAX_BYTES:
        raise UserError(f"{name} unpacks to more than {MAX_BYTES // 10**6} MB: save it as CSV")
    try:
        import openpyxl
    except ImportError:
        raise UserError(
            f"{name} is a workbook: install crashcall[server], or save it as CSV"
        ) from None
    with _reading(name):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        return [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def sheet_text(name: str, sheet: Any) -> TextIO:
    text, cells = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\t\n")
    with _reading(name):
        sheet.reset_dimensions()  # some programs write wrong ones
        for number, row in enumerate(sheet.iter_rows(), 1):
            writer.writerow([_text(cell) for cell in row[:MAX_COLUMNS]])
            cells += len(row)
            # One shared text can fill any number of cells, and a far cell stands for a wide row.
            if number > _LAST_ROW or text.tell() > MAX_BYTES or cells > MAX_CELLS:
                raise UserError(f"{name} has too many rows or columns: save the table as CSV")
    text.seek(0)
    return text


def _text(cell: Any) -> str:
    """What the cell holds, not how it is rounded for show; but an id keeps its leading zeros."""
    match cell.value:
        case None:
            return ""
        case date() | time() as moment:
            return moment.isoformat()
        case int(number) | float(number) if not isinstance(number, bool) and number % 1 == 0:
            form = cell.number_format or ""
            return str(int(number)).zfill(0 if form.strip("0") else len(form))
    return " ".join(str(cell.value).split())


@contextlib.contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            yield
    except UserError:
        raise
    except Exception:  # openpyxl passes on whatever a damaged part makes its parsers raise
        raise UserError(f"{name} is not a readable workbook: save it as .xlsx or CSV") from None
