"""Keeps child processes running, and leaves none behind."""

import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from crashcall_runtime.processes.children import STOP_SIGNALS, Child

_LONGEST_PAUSE_S = 5.0
_STEADY_S = 10.0  # a child that ran this long is started again at once


@dataclass
class _Ward:
    child: Child
    started_s: float
    pause_s: float = 0.0
    due_s: float | None = None


class Supervisor:
    """Use it from the main thread: on Linux a child dies with the thread that started it."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._wards: list[_Ward] = []
        self._tiers: list[tuple[Child, ...]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # A second Ctrl-C must not cut this short.
        handlers = {number: signal.signal(number, signal.SIG_IGN) for number in STOP_SIGNALS}
        for tier in reversed(self._tiers):
            for child in tier:
                child.terminate()
            for child in tier:
                child.stop()
        for number, handler in handlers.items():
            signal.signal(number, handler)

    @property
    def children(self) -> dict[str, Child]:
        return {ward.child.name: ward.child for ward in self._wards}

    def start(self, *children: Child) -> None:
        """Starts these side by side and waits for all. They stop before those started earlier."""
        self._tiers.append(children)
        for child in children:
            child.start()
            self._wards.append(_Ward(child, time.monotonic()))
        for child in children:
            child.wait_ready()

    def restart_the_dead(self, now_s: float) -> None:
        for ward in self._wards:
            if ward.child.running:
                continue
            if ward.due_s is None:
                steady = now_s - ward.started_s > _STEADY_S
                ward.pause_s = 0 if steady else min(ward.pause_s * 2 or 0.25, _LONGEST_PAUSE_S)
                ward.due_s = now_s + ward.pause_s
                self._say(f"the {ward.child.name} {ward.child.ending()}; starting it again")
            if now_s >= ward.due_s:
                ward.child.start()
                ward.started_s, ward.due_s = now_s, None
