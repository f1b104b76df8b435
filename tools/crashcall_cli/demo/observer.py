"""Watches the demo as outsiders would, on the crash topics and the sandbox's phones, and prints."""

import contextlib
import queue
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from rich.console import Console
from rich.table import Table
from rich.text import Text

from crashcall_cli.demo.participants import NAMES
from crashcall_locator.geo import distance_m
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.processes.system import System
from crashcall_sandbox.client import SandboxClient
from crashcall_schemas import topics
from crashcall_schemas.events import CrashEvent, RankedResponder
from crashcall_schemas.registry import ResponderPosition

_SIDES = {"front": "frontal", "rear": "rear", "left": "left-side", "right": "right-side", None: ""}


class Line(NamedTuple):
    time_s: float
    label: str
    text: str


def describe(crash: CrashEvent) -> str:
    kind = " ".join(filter(None, (crash.severity, _SIDES[crash.direction], "crash")))
    parts = [kind, "rollover" if crash.rollover else ""]
    if crash.delta_v_kmh is not None:
        parts.append(f"delta-V {'at least ' * crash.lower_bound}{crash.delta_v_kmh:.0f} km/h")
    if crash.peak_g is not None:
        parts.append(f"peak {crash.peak_g:.0f} g")
    return ", ".join(filter(None, parts))


def changes(before: CrashEvent | None, crash: CrashEvent, now_s: float) -> Iterator[Line]:
    """What this revision of a crash adds to the one before."""
    if before is None:
        at_s = crash.detected_at.timestamp() if crash.detected_at else now_s
        speed = f", from {crash.speed_kmh:.0f} km/h" if crash.speed_kmh else ""
        yield Line(at_s, "impact", f"{crash.vehicle_id} at {crash.time:%H:%M:%S} UTC{speed}")
        yield Line(at_s, "detected", f"{describe(crash)}\n{'; '.join(crash.reasons)}")
    elif describe(crash) != describe(before):
        yield Line(now_s, "updated", describe(crash))
    if crash.located_at and not (before and before.located_at):
        yield from _located(crash, crash.located_at.timestamp())
    if crash.status not in ("detected", "located", "confirmed", before and before.status):
        yield Line(now_s, crash.status, _status(crash))
    if crash.arrived_at and not (before and before.arrived_at):
        yield Line(crash.arrived_at.timestamp(), "arrived", "help is on scene")


def message(sent: Mapping[str, Any]) -> Line:
    to = f"{NAMES.get(sent['to'], 'an unknown number')} ({sent['to']})"
    return Line(sent["time_s"], sent["kind"], f"NOT SENT (sandbox) to {to}\n{sent['text']}")


def _located(crash: CrashEvent, at_s: float) -> Iterator[Line]:
    where = crash.location
    if where is None:
        yield Line(at_s, "located", "the position is unknown")
        return
    place = ", ".join(filter(None, (where.road, where.place, f"{where.lat:.5f},{where.lon:.5f}")))
    yield Line(at_s, "located", place)
    if not crash.responders:
        return
    first = crash.responders[0]
    nearest = min(crash.responders, key=lambda r: distance_m(r.lat, r.lon, where.lat, where.lon))
    text = f"{_name(first)} is nearest by {first.method.replace('_', ' ')}: {_trip(first)}"
    if nearest is not first:
        text += f"\n{_name(nearest)} is closer in a straight line, but needs {_trip(nearest)}"
    yield Line(at_s, "responder", text)


def _status(crash: CrashEvent) -> str:
    holding = "help is on its way" if crash.accepted_at else "no crew is going yet"
    return {
        "countdown": "the driver can cancel before help is sent",
        "cancelled": "no help is needed",
        "notified": "the provider has the first alert",
        "acknowledged": f"{crash.acknowledged_by} has answered: {holding}",
    }.get(crash.status, "nothing more to do")


def _name(responder: RankedResponder) -> str:
    return responder.name or responder.responder_id


def _trip(responder: RankedResponder) -> str:
    minutes, seconds = divmod(round(responder.eta_s), 60)
    return f"{minutes} min {seconds:02} s for {responder.distance_m / 1000:.1f} km"


_STYLES = {"impact": "bold red", "detected": "bold red", "text": "bold cyan", "call": "bold cyan"}


class Observer:
    def __init__(self, system: System, console: Console) -> None:
        self._console = console
        self.phones = SandboxClient(system)
        self._heard: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        self._origin_s = 0.0
        self._lines: list[Line] = []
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
            self._lines += map(message, self.phones.new_messages())
        while not self._heard.empty():
            self._lines += self._changes(*self._heard.get())
        self._lines.sort(key=lambda line: line.time_s)
        while self._lines and self._lines[0].time_s < until_s:
            self._print(self._lines.pop(0))

    def report_crews(self, reports: Iterable[tuple[str, ResponderPosition]]) -> None:
        for responder_id, position in reports:
            self._client.publish(topics.POSITION.of(responder_id), position.model_dump_json())

    def _changes(self, now_s: float, payload: bytes) -> list[Line]:
        crash = CrashEvent.model_validate_json(payload)
        before = self.crashes.get(crash.crash_id)
        if before and before.revision >= crash.revision:
            return []
        self.crashes[crash.crash_id] = crash
        return list(changes(before, crash, now_s))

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
