"""An export with a file for each sensor, as phyphox writes it, in a folder or a zip file."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from crashcall_files.recordings.channels import TIME, Rows, join, take
from crashcall_files.tables.text import File
from crashcall_runtime.errors import UserError

_TABLE = re.compile(r"[^.].*\.(csv|tsv|txt)", re.IGNORECASE)
# These have the accelerometer's column names, and hold something else.
_DERIVED = re.compile(r"linear|gravity|uncalibrated|magnet|orientation", re.IGNORECASE)


def is_folder(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".zip"


def sensor_files(path: Path) -> list[File]:
    try:
        entries: list[File] = list((path if path.is_dir() else zipfile.Path(path)).iterdir())
    except zipfile.BadZipFile:
        raise UserError(f"{path} is a damaged or unfinished archive") from None
    tables = [entry for entry in entries if entry.is_file() and _TABLE.fullmatch(entry.name)]
    return sorted((file for file in tables if not _DERIVED.search(file.name)), key=str)


def merged(sources: Sequence[Iterator[Rows]]) -> Iterator[Rows]:
    """The sources' rows in order of time, holding one chunk of each."""
    waiting = {source: rows for source in sources if (rows := next(source, None))}
    while waiting:
        horizon_s = min(rows[TIME].max() for rows in waiting.values())
        due = join(*(take(rows, rows[TIME] <= horizon_s) for rows in waiting.values()))
        yield take(due, np.argsort(due[TIME], kind="stable"))
        for source, rows in list(waiting.items()):
            later = take(rows, rows[TIME] > horizon_s)
            if rest := later if len(later[TIME]) else next(source, None):
                waiting[source] = rest
            else:
                del waiting[source]
