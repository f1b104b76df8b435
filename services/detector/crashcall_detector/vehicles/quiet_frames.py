"""Picks out of a batch the frames that the quiet table can take, and begins vehicles' spells."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from crashcall_detector.rules.quiet_table import QuietTable
from crashcall_detector.vehicles.pending_writes import PendingWrites
from crashcall_schemas.binary import is_binary
from crashcall_schemas.topics import FRAMES, owner_of
from crashcall_store.records.moment import Moment

Message = tuple[Any, ...]  # a topic, a payload, and whatever else the runner keeps with them


def skim(
    batch: Sequence[Message],
    table: QuietTable,
    vehicles: Mapping[str, PendingWrites],
    passed_over: Collection[str],
    now: Moment,
    taken: set[int],
) -> None:
    """Adds to `taken` the places of the frames that need no more work."""
    if by_row := _candidates(batch, table, vehicles, passed_over):
        places = list(by_row.values())
        quiet, due = table.take(list(by_row), [batch[place][1] for place in places], now)
        taken.update(map(places.__getitem__, quiet))
        for index in due:
            vehicles[owner_of(batch[places[index]][0])].buffer.learn()


def _candidates(
    batch: Sequence[Message],
    table: QuietTable,
    vehicles: Mapping[str, PendingWrites],
    passed_over: Collection[str],
) -> dict[int, int]:
    """By row, the place of a vehicle's frame. Only its first message, to keep their order."""
    topics = [message[0] for message in batch]
    found: dict[int, int] = {}
    met: set[str] = set()  # the frames' topics of vehicles that have had a message with no row
    for place, row in enumerate(list(map(table.rows.get, topics))):
        topic = topics[place]
        if topic in met or (passed_over and owner_of(topic) in passed_over):
            continue
        if row is None:
            _, _, _, vehicle_id, kind = topic.split("/")
            met.add(topic if kind == "frames" else FRAMES.of(vehicle_id))
            pending = kind == "frames" and is_binary(batch[place][1]) and vehicles.get(vehicle_id)
            if pending and not pending.crash:
                pending.buffer.begin_spell(table, topic, batch[place][1])
                row = table.rows.get(topic)
        if row is not None:
            found.setdefault(row, place)
    return found
