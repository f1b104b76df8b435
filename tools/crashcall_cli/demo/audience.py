"""Watches the demo as outsiders would, on the crash topics and the sandbox's phones, and prints."""

import contextlib
import queue
import time

from rich.console import Console
from rich.table import Table
from rich.text import Text

from crashcall_cli.demo import timeline
from crashcall_cli.demo.timeline import Line
from crashcall_cli.demo.traffic import crew_positions
from crashcall_lab.sandbox_client import SandboxClient
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.system import System
from crashcall_schemas import topics
from crashcall_schemas.events import CrashEvent

_STYLES = {"impact": "bold red", "detected": "bold red", "text": "bold cyan", "call": "bold cyan"}


class Audience:
    def __init__(self, system: System, console: Console) -> None:
        self._console = console
        self.phones = SandboxClient(system)
        self._heard: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        self._origin_s = 0.0
        self._lines: list[Line] = []
        self._accepted: dict[str, tuple[CrashEvent, float]] = {}
        self.crashes: dict[str, CrashEvent] = {}
        broker = Broker.of(system.settings)
        self._client = broker.client("crashcall-demo")
        self._client.on_connect = lambda client, *_: client.subscribe(topics.ROOT + "crashes/#", 1)
        self._client.on_message = lambda _c, _d, m: self._heard.put((time.time(), bytes(m.payload)))
        self._client.connect(broker.host, broker.port)
        self._client.loop_start()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def catch_up(self, until_s: float) -> None:
        """Prints what happened before then. A text can be heard of before its crash."""
        with contextlib.suppress(OSError):  # the sandbox is being restarted
            self._lines += map(timeline.message, self.phones.new_messages())
        while not self._heard.empty():
            self._lines += self._changes(*self._heard.get())
        self._lines.sort(key=lambda line: line.time_s)
        while self._lines and self._lines[0].time_s < until_s:
            self._print(self._lines.pop(0))

    def report_crews(self, now_s: float) -> None:
        driving = [(crash, now_s - since_s) for crash, since_s in self._accepted.values()]
        for responder_id, position in crew_positions(driving):
            self._client.publish(topics.POSITION.of(responder_id), position.model_dump_json())

    def _changes(self, now_s: float, payload: bytes) -> list[Line]:
        crash = CrashEvent.model_validate_json(payload)
        before = self.crashes.get(crash.crash_id)
        if before and before.revision >= crash.revision:
            return []
        self.crashes[crash.crash_id] = crash
        if crash.status == "acknowledged":
            self._accepted.setdefault(crash.crash_id, (crash, now_s))
        else:
            self._accepted.pop(crash.crash_id, None)
        return list(timeline.changes(before, crash, now_s))

    def _print(self, line: Line) -> None:
        if line.label == "impact":
            self._origin_s = line.time_s
            self._console.print()
        row = Table.grid(padding=(0, 2))
        row.add_column(width=9, justify="right", style="dim")
        row.add_column(width=12, style=_STYLES.get(line.label, "bold"))
        row.add_column(overflow="fold")
        after_s = line.time_s - (self._origin_s or line.time_s)
        row.add_row(
            "" if line.label == "impact" else f"{after_s:+.2f} s", line.label, Text(line.text)
        )
        with self._console.capture() as rendered:
            self._console.print(row)
        print("\n".join(map(str.rstrip, rendered.get().splitlines())), flush=True)
