"""The history of crashes as CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from crashcall_schemas.events import CrashEvent

_PLACE = ("lat", "lon", "accuracy_m", "road", "place")
COLUMNS = (
    "crash_id", "vehicle_id", "time", "status", "trigger", "vehicle_type", "severity",
    "delta_v_kmh", "direction", "peak_g", "rollover", "impacts", "occupants", "speed_kmh",
    *_PLACE, "assigned_responder_id", "acknowledged_by", "reasons", "vehicle_class",
    "accepted_at", "arrived_at", "to_acceptance_s", "to_arrival_s", "ended_reason",
)  # fmt: skip

# Where a spreadsheet splits on semicolons, a cell also starts after one of those.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def vehicle_class(crash: CrashEvent) -> str:
    """A crash stored by the first release has only its `vehicle_type`."""
    return crash.vehicle_class or crash.vehicle_type


def seconds_until(crash_time: datetime, then: datetime | None) -> float | None:
    """Never negative, though a unit's clock may run a little ahead of ours."""
    return None if then is None else max(0.0, round((then - crash_time).total_seconds(), 1))


def summary(crash: CrashEvent) -> dict[str, Any]:
    """The crash as flat JSON values, in the order of COLUMNS."""
    fields = crash.model_dump(mode="json", include={*COLUMNS, "location"})
    fields |= fields["location"] or {}
    fields["vehicle_class"] = vehicle_class(crash)
    fields["to_acceptance_s"] = seconds_until(crash.time, crash.accepted_at)
    fields["to_arrival_s"] = seconds_until(crash.time, crash.arrived_at)
    return {name: fields.get(name) for name in COLUMNS} | {"reasons": "; ".join(crash.reasons)}


def csv_lines(crashes: Iterable[CrashEvent], header: bool = True) -> Iterator[str]:
    if header:
        yield _line(COLUMNS)
    for crash in crashes:
        yield _line(_cell(value) for value in summary(crash).values())


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", _CONTROL.sub(" ", value))
    return value


def _line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue()
