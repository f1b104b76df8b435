"""Screens many vehicles' binary frames together, since numpy's cost is mostly for each call."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from typing import Any

from crashcall_detection.stream.screen import Screen, screen_together
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.vehicles.pending_writes import PendingWrites
from crashcall_schemas import binary
from crashcall_schemas.block import Block
from crashcall_store.records.moment import Moment

Message = tuple[Any, ...]  # a topic, a payload, and whatever else the runner keeps with them
# A frame's acceleration, its screen, its place in the batch, its vehicle, and the frame twice.
_Opened = tuple[bytes, Screen, int, FrameBuffer, Block, bytes]


def skim(
    batch: Iterable[Message],
    vehicles: Mapping[str, PendingWrites],
    passed_over: Container[str],
    now: Moment,
    taken: set[int],
) -> None:
    """Adds to `taken` the places of the frames that need no more work."""
    for group in _alike(batch, vehicles, passed_over):
        packed, screens, *rest = zip(*group, strict=True)
        accels_g = binary.stack_quiet(packed)
        screened = zip(accels_g, screen_together(screens, accels_g), *rest, strict=True)
        for accel_g, sum_g, place, buffer, block, payload in screened:
            if sum_g and buffer.skim(block, accel_g, sum_g, payload, now):
                taken.add(place)


def _alike(
    batch: Iterable[Message], vehicles: Mapping[str, PendingWrites], passed_over: Container[str]
) -> Iterable[list[_Opened]]:
    """The frames that may be quiet, by size. Only a vehicle's first message, to keep its order."""
    by_size: defaultdict[int, list[_Opened]] = defaultdict(list)
    met = set()
    for place, message in enumerate(batch):
        _, _, _, vehicle_id, kind = message[0].split("/")
        if vehicle_id in met or vehicle_id in passed_over:
            continue
        met.add(vehicle_id)
        pending, payload = vehicles.get(vehicle_id), message[1]
        if kind != "frames" or pending is None or pending.crash:
            continue
        buffer, opened = pending.buffer, binary.open_quiet(payload)
        if opened and (skimmer := buffer.skimmer or buffer.begin_skimming()):
            block, packed = opened
            by_size[len(packed)].append((packed, skimmer.screen, place, buffer, block, payload))
    return by_size.values()
