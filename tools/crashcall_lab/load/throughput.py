"""Frames for each CPU-second of the process that reads them, and memory for each vehicle."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

from crashcall_lab.load import traffic
from crashcall_lab.load.rig import Rig, cpu_s, resident_kb
from crashcall_lab.load.traffic import Message
from crashcall_runtime import keys
from crashcall_runtime.children import Child
from crashcall_runtime.store import connect_sync

FRAMES_A_CRASH = 10_000  # a crash for each three hours of driving: far more than any real fleet has
WARM_UP_FRAMES = 8  # for each vehicle: past its first look-up, with its lead-in full


@dataclass(frozen=True)
class Throughput:
    frames_a_cpu_s: float
    frames_a_second: float
    resident_kb: float
    crashes: int
    lost: int


def measure(rig: Rig, reader: Child, vehicles: int, frames: int, form: str) -> Throughput:
    """`form` is `binary`, `json`, or `unread` for the baseline, which needs no warming up."""
    name = f"{form}{vehicles}"
    quiet = traffic.quiet_frames(vehicles, name, as_json=form == "json")
    rig.push(quiet, 1000 if form == "unread" else vehicles * WARM_UP_FRAMES)
    memory_kb = resident_kb(reader)
    crashed: list[str] = []
    mixed = _with_crashes(quiet, name, form == "json", crashed)
    began_s, began_cpu_s = time.monotonic(), cpu_s(reader)
    rig.push(mixed, frames)
    took_s, took_cpu_s = time.monotonic() - began_s, cpu_s(reader) - began_cpu_s
    with connect_sync(rig.system.store_url) as store:
        found = sum(store.zcard(keys.crashes_of(vehicle_id)) > 0 for vehicle_id in crashed)
    return Throughput(
        frames / took_cpu_s, frames / took_s, memory_kb, len(crashed), len(crashed) - found
    )


def _with_crashes(
    quiet: Iterator[Message], name: str, as_json: bool, crashed: list[str]
) -> Iterator[Message]:
    crash = traffic.Crash()
    for number in count():
        vehicle_id = f"{name}-crash-{number}"
        frames = crash.frames(vehicle_id, as_json)
        for index, frame in enumerate(frames):
            if index == crash.deciding:  # the run may end before it
                crashed.append(vehicle_id)
            yield frame
            yield from islice(quiet, 150)  # apart, so that each is stored on its own
        yield from islice(quiet, FRAMES_A_CRASH - 151 * len(frames))
