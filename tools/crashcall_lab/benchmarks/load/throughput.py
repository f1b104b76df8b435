"""Frames for each CPU-second of the process that reads them, and memory for each vehicle."""

import time
from collections.abc import Iterator
from itertools import count, islice
from typing import Literal

from crashcall_detector.rules.quiet_table import LEARN_EVERY
from crashcall_lab.benchmarks.load import traffic
from crashcall_lab.benchmarks.load.rig import Rig, cpu_s, resident_kb
from crashcall_lab.benchmarks.load.traffic import Message
from crashcall_runtime.processes.children import Child
from crashcall_store import keys
from crashcall_store.connection import connect_sync

Form = Literal["binary", "json"]

FRAMES_A_CRASH = 10_000  # a crash for each three hours of driving: far more than any real fleet has
# For each vehicle: past its first look-up, with its lead-in full. The detector puts off some work
# on binary frames, and must owe as much of that when the measurement begins as when it ends.
WARM_UP_FRAMES = {"json": 8, "binary": 4 + LEARN_EVERY}


class Throughput:
    """One reader under one fleet. Its figures are over all the turns that it has had."""

    def __init__(
        self, rig: Rig, reader: Child, vehicles: int, form: Form = "binary", bare: bool = False
    ) -> None:
        self._rig = rig
        self._reader = reader
        quiet = traffic.quiet_frames(vehicles, form, as_json=form == "json")
        warm_up = 1000 if bare else vehicles * WARM_UP_FRAMES[form]  # a baseline remembers nothing
        rig.push(quiet, warm_up)
        self.resident_kb = resident_kb(reader)
        self._crashed: list[str] = []
        self._frames = _with_crashes(quiet, form, form == "json", self._crashed)
        self._sent = 0
        self._took_s = self._took_cpu_s = 0.0

    def take_turn(self, frames: int) -> None:
        began_s, began_cpu_s = time.monotonic(), cpu_s(self._reader)
        self._rig.push(self._frames, frames)
        self._took_s += time.monotonic() - began_s
        self._took_cpu_s += cpu_s(self._reader) - began_cpu_s
        self._sent += frames

    @property
    def frames_a_cpu_s(self) -> float:
        return self._sent / self._took_cpu_s

    @property
    def frames_a_second(self) -> float:
        return self._sent / self._took_s

    def crashes_and_lost(self) -> tuple[int, int]:
        with connect_sync(self._rig.system.store_url) as store:
            lost = sum(not store.exists(keys.crashes_of(i)) for i in self._crashed)
        return len(self._crashed), lost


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
