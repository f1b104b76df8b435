"""Fresh servers for each measurement, and a way to push frames through whoever reads them."""

import contextlib
import json
import os
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from itertools import islice

import psutil

from crashcall_lab.benchmarks.load import peers
from crashcall_lab.benchmarks.load.traffic import Message
from crashcall_lab.benchmarks.load.wire import Wire
from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.processes.children import Child
from crashcall_runtime.processes.system import Launch, System, isolated
from crashcall_schemas import topics
from crashcall_schemas.base import utc

_WINDOW = 1000  # frames between markers; two windows are under way at most


class Rig:
    def __init__(self, system: System) -> None:
        self.system = system
        broker = Broker.of(system.settings)
        self.wire = Wire(broker.port, "bench")
        self._markers = 0
        self._answers = threading.Semaphore(0)
        subscribed = threading.Event()
        self._client = broker.client("bench-markers")
        self._client.on_connect = lambda c, *_: c.subscribe(topics.COMMANDS.of(peers.MARKER), 1)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = lambda *_: self._answers.release()
        self._client.connect(broker.host, broker.port)
        self._client.loop_start()
        subscribed.wait(30)

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()
        self.wire.close()

    def peer(self, *args: object) -> Child:
        argv = [sys.executable, "-P", "-m", peers.__name__, *map(str, args)]
        return Child(str(args[0]), argv, self.system.env)

    def push(self, frames: Iterator[Message], total: int) -> None:
        """As fast as the reader takes them. Returns once it has taken them all."""
        for sent in range(0, total, _WINDOW):
            self.wire.publish([*islice(frames, min(_WINDOW, total - sent)), self._marker()])
            if sent:
                self._await_marker()
        self._await_marker()

    def settle(self, seconds: float) -> None:
        """Lets a steady load run, then waits for the reader to catch up with its start."""
        time.sleep(seconds)
        give_up_s = time.monotonic() + 8  # a reader that never does shows in the latency
        while (sent_s := time.monotonic()) < give_up_s:
            self.wire.publish([self._marker()])
            self._await_marker()
            if time.monotonic() < sent_s + 0.05:
                return

    def _marker(self) -> Message:
        self._markers += 1
        frame = {
            "boot": "m",
            "seq": self._markers,
            "time": utc(time.time()).isoformat(),
            "ack": True,
        }
        return topics.FRAMES.of(peers.MARKER), json.dumps(frame).encode()

    def _await_marker(self) -> None:
        if not self._answers.acquire(timeout=120):
            raise UserError("the benchmark's frames were not taken within 120 s")


@contextlib.contextmanager
def fresh_rig(launch: Launch, **variables: str) -> Iterator[Rig]:
    with tempfile.TemporaryDirectory(prefix="crashcall-bench-") as folder:
        env = isolated(os.environ, folder) | variables
        with launch(env, _show_errors) as system, contextlib.closing(Rig(system)) as rig:
            yield rig


def cpu_s(child: Child) -> float:
    times = psutil.Process(child.pid).cpu_times()
    return times.user + times.system


def resident_kb(child: Child) -> float:
    return psutil.Process(child.pid).memory_info().rss / 1000


def _show_errors(name: str, line: str) -> None:
    if " error: " in line:
        print(f"{name}: {line}", file=sys.stderr)
