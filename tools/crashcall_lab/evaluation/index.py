"""An index: a table of recordings and the right answer for each."""

import contextlib
import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import cast, get_args

from crashcall_lab.evaluation.cases import Case, Expect
from crashcall_runtime.recordings import read_recording
from crashcall_runtime.registry_files.records import Cells, Checked, Fields, choice
from crashcall_runtime.tables.notes import shown
from crashcall_runtime.tables.numbers import parse_number
from crashcall_runtime.tables.table import open_table
from crashcall_schemas.block import Block
from crashcall_schemas.registry import VehicleType

_FIELDS = Fields(
    ["file", "expect"],
    file="filename path",
    expect="expected",
    vehicle="",
    impact_s="",
    delta_v_kmh="",
    direction="",
    origin="",
    duration_s="",
)


def read_index(path: Path) -> list[Case]:
    """Its files are found from its own folder. A bad row raises UserError."""
    rows = Checked[Case](str(path))
    with open_table(path, _FIELDS.score) as table:
        rows.add_all(_FIELDS.records(table), partial(_case, path.parent))
    rows.refuse_clashes("name")
    return rows.result()


def _case(folder: Path, cells: Cells) -> Case:
    if not cells["file"]:
        raise ValueError("file: is empty")
    file = folder / cells["file"].replace("\\", "/")
    vehicle = choice("vehicle", cells.get("vehicle") or "car", _only(get_args(VehicleType)))
    return Case(
        name=cells["file"],
        origin=cells.get("origin", "").lower() or "origin not stated",
        fingerprint=_fingerprint(file),
        blocks=_Recording(file),
        vehicle=cast(VehicleType, vehicle),
        expect=cast(Expect, choice("expect", cells["expect"], _only(get_args(Expect)))),
        impact_s=_number(cells, "impact_s", "s"),
        delta_v_kmh=_number(cells, "delta_v_kmh", "km/h"),
    )


@dataclass(frozen=True)
class _Recording:
    """Equal for equal files, so that a row written twice counts once."""

    file: Path

    def __call__(self) -> Iterator[Block]:
        return read_recording(self.file)


def _only(values: tuple[str, ...]) -> dict[str, str]:
    return dict.fromkeys(values, "")


def _number(cells: Cells, name: str, unit: str) -> float | None:
    if not (text := cells.get(name)):
        return None
    with contextlib.suppress(ValueError):
        value, typed_unit = parse_number(text)
        if math.isfinite(value) and typed_unit in ("", unit):
            return value
    raise ValueError(f"{name}: {shown(text)} is not a number of {unit}")


def _fingerprint(recording: Path) -> str:
    """By content, so that a renamed copy is still known."""
    digest = hashlib.sha256()
    try:
        for file in sorted(recording.glob("*.csv")) if recording.is_dir() else [recording]:
            with file.open("rb") as content:
                digest.update(hashlib.file_digest(content, "sha256").digest())
    except OSError as error:
        raise ValueError(f"file: cannot read {str(recording)!r}: {error.strerror}") from None
    return f"sha256:{digest.hexdigest()[:32]}"
