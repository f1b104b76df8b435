"""Drives whose right answer is known, and the index: a table that lists such recordings."""

import contextlib
import hashlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, cast, get_args

from crashcall_files.recordings import read_recording
from crashcall_files.registry.columns import Cells, Fields
from crashcall_files.registry.records import Checked, choice
from crashcall_files.tables.notes import shown
from crashcall_files.tables.numbers import parse_number
from crashcall_files.tables.table import open_table
from crashcall_schemas.block import Block
from crashcall_schemas.registry import UnitKind, VehicleType

Expect = Literal["severe", "crash", "minor", "none", "either"]


@dataclass(frozen=True, slots=True)
class LabelledDrive:
    name: str
    origin: str  # drives of different origins are never added together
    fingerprint: str  # what a trained model remembers it by
    blocks: Callable[[], Iterable[Block]]
    vehicle: VehicleType
    expect: Expect
    impact_s: float | None = None
    delta_v_kmh: float | None = None
    unit: UnitKind = "fixed"

    @property
    def is_crash(self) -> bool:
        return self.expect in ("severe", "crash")


_FIELDS = Fields(
    ["file", "expect"],
    file="filename path",
    expect="expected",
    vehicle="",
    unit="",
    scenario="",
    impact_s="",
    delta_v_kmh="",
    direction="",
    origin="",
    duration_s="",
)


def read_index(path: Path) -> list[LabelledDrive]:
    """Its files are found from its own folder. A bad row raises UserError."""
    rows = Checked[LabelledDrive](str(path))
    with open_table(path, _FIELDS.score) as table:
        rows.add_all(_FIELDS.records(table), partial(_drive, path.parent))
    rows.refuse_clashes("name")
    return rows.result()


def _drive(folder: Path, cells: Cells) -> LabelledDrive:
    if not cells["file"]:
        raise ValueError("file: is empty")
    file = folder / cells["file"].replace("\\", "/")
    vehicle = choice("vehicle", cells.get("vehicle") or "car", _only(get_args(VehicleType)))
    loose = cells.get("scenario", "").lower().startswith("loose")
    unit = cells.get("unit") or ("phone" if loose else "fixed")
    unit = choice("unit", unit, _only(get_args(UnitKind)))
    origin = cells.get("origin", "").lower() or "origin not stated"
    return LabelledDrive(
        name=cells["file"],
        origin=f"{origin}, phones" if unit == "phone" else origin,
        fingerprint=_fingerprint(file),
        blocks=_Recording(file),
        vehicle=cast(VehicleType, vehicle),
        expect=cast(Expect, choice("expect", cells["expect"], _only(get_args(Expect)))),
        impact_s=_number(cells, "impact_s", "s"),
        delta_v_kmh=_number(cells, "delta_v_kmh", "km/h"),
        unit=cast(UnitKind, unit),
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
