"""Vehicles that crash, each in a thread of this process."""

import random
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path

from crashcall_gateway.settings import GatewaySettings
from crashcall_lab.benchmarks.load.traffic import Crash
from crashcall_lab.chaos import units
from crashcall_lab.chaos.cast import Victim
from crashcall_lab.chaos.flaws import FLAWS, with_plain_truth
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.block import Block

AT_ONCE = 120  # paho uses select(), which cannot watch more than 1,024 files
_MIX = [
    kind
    for flaw, third in zip(FLAWS, cycle(["tracker", "gateway"]))
    for kind in (flaw, "gateway", third)
]
_FRAMES_AFTER = 2
_AGO_S = 2  # a tracker's trace goes on after the impact

Unit = Callable[[threading.Event], None]


class Fleet:
    def __init__(self, broker: Broker, tracker_port: int, folder: Path, rng: random.Random) -> None:
        self.broker = broker
        self._tracker_port = tracker_port
        self._folder = folder
        self._rng = rng
        self._kinds = cycle(_MIX)
        self._crash = Crash()
        self._pool = ThreadPoolExecutor(AT_ONCE)
        self._stop = threading.Event()
        self._drives: list[Future[None]] = []
        self.impacts: dict[Victim, Block] = {}  # the frame with each one's, on the true clock
        self.kinds: Counter[str] = Counter()

    @property
    def driving(self) -> int:
        """How many units still hold something. A unit's own failure is an error, and not a loss."""
        for drive in [drive for drive in self._drives if drive.done()]:
            self._drives.remove(drive)
            drive.result()
        return len(self._drives)

    def crash(self, victim: Victim, kind: str | None = None, broker: Broker | None = None) -> None:
        """`kind` is `gateway`, `tracker`, `trusting` or a flaw. By default they take turns."""
        kind = kind or next(self._kinds)
        blocks = list(map(victim.moved, self._crash.blocks(time.time() - _AGO_S)))
        self.impacts[victim] = blocks[self._crash.deciding]
        self.kinds[kind] += 1
        self._start(self._unit(victim, kind, broker or self.broker, blocks))

    def send_marker(self) -> None:
        """A quiet frame. Once it is acknowledged, the detector has had all that came before."""
        block = replace(self._crash.blocks(time.time())[0], boot=str(time.time_ns()), fix=None)
        self._start(partial(units.resending, self.broker, "marker", [block]))

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)

    def _start(self, unit: Unit) -> None:
        self._drives.append(self._pool.submit(unit, self._stop))

    def _unit(self, victim: Victim, kind: str, broker: Broker, blocks: list[Block]) -> Unit:
        vehicle_id, impact = victim.vehicle_id, self._crash.deciding
        if kind == "tracker":
            return partial(units.teltonika, self._tracker_port, victim.imei, blocks[impact])
        if kind in FLAWS:
            drive = with_plain_truth(FLAWS[kind], blocks, impact, self._rng)
            return partial(units.resending, broker, vehicle_id, drive)
        survives = self._rng.random() < 0.7  # whether the sensor outlives the impact
        blocks = blocks[: impact + 1 + _FRAMES_AFTER * survives]
        if kind == "trusting":
            return partial(units.trusting, broker, vehicle_id, blocks)
        mode = self._rng.choice(["stream", "triggered"])
        settings = GatewaySettings.model_validate({"vehicle_id": vehicle_id, "mode": mode})
        return partial(units.gateway, broker, settings, self._folder, blocks)
