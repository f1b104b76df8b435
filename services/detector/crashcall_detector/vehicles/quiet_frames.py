"""Picks out of a batch the frames that the quiet table can take, and begins vehicles' spells."""

from collections.abc import Container, Iterable, Mapping
from typing import Any

from crashcall_detector.rules.quiet_table import QuietTable
from crashcall_detector.vehicles.pending_writes import PendingWrites
from crashcall_store.records.moment import Moment

Message = tuple[Any, ...]  # a topic, a payload, and whatever else the runner keeps with them


def skim(
    batch: Iterable[Message],
    table: QuietTable,
    vehicles: Mapping[str, PendingWrites],
    passed_over: Container[str],
    now: Moment,
    taken: set[int],
) -> None:
    """Adds to `taken` the places of the frames that need no more work."""
    if candidates := _candidates(batch, table, vehicles, passed_over):
        places, vehicle_ids, rows, payloads = zip(*candidates, strict=True)
        quiet, due = table.take(rows, payloads, now)
        taken.update(map(places.__getitem__, quiet))
        for index in due:
            vehicles[vehicle_ids[index]].buffer.learn()


def _candidates(
    batch: Iterable[Message],
    table: QuietTable,
    vehicles: Mapping[str, PendingWrites],
    passed_over: Container[str],
) -> list[tuple[int, str, int, bytes]]:
    """The frames of vehicles in a spell. Only a vehicle's first message, to keep its order."""
    found, met, rows = [], set(), table.rows
    for place, message in enumerate(batch):
        _, _, _, vehicle_id, kind = message[0].split("/")
        if vehicle_id in met or vehicle_id in passed_over:
            continue
        met.add(vehicle_id)
        if kind != "frames":
            continue
        if vehicle_id not in rows and (pending := vehicles.get(vehicle_id)) and not pending.crash:
            pending.buffer.begin_spell(table, vehicle_id, message[1])
        if (row := rows.get(vehicle_id)) is not None:
            found.append((place, vehicle_id, row, message[1]))
    return found
