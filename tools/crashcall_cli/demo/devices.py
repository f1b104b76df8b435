"""The demo's van with a tracker, which speaks real Teltonika over TCP, and its car with a phone."""

import asyncio
import contextlib
import socket
import time
from itertools import pairwise

from crashcall_cli.demo.traffic import stretch
from crashcall_ingress.protocols import PROTOCOLS
from crashcall_ingress.protocols.teltonika import CRASH
from crashcall_lab import town, tracker
from crashcall_runtime.processes.system import System
from crashcall_schemas.distance import distance_m
from crashcall_schemas.registry import Vehicle
from crashcall_store import registry
from crashcall_store.connecting import connect_device
from crashcall_store.connection import connect

TRACKED, PHONE = "demo-tracker", "demo-phone"
_IMEI = "123456789012347"
_ROUTE = town.ROUTES[0][::-1]
_ROUTE_M = sum(distance_m(a, b) for a, b in pairwise(_ROUTE))
_SPEED_KMH = 45
_EVERY_S = 2.0


class Devices:
    """Make it once the services have started, with CRASHCALL_TRACKER_PORT set."""

    def __init__(self, system: System) -> None:
        self._address = ("127.0.0.1", system.settings.tracker_port or 0)
        self.phone_link = asyncio.run(_enrol(system))
        self._unsent: list[bytes] = []
        self._driven_m = self._due_s = 0.0
        self._speed_kmh = _SPEED_KMH

    def drive(self, now_s: float) -> None:
        """Call it often. Like a real tracker, it keeps its records until they are acknowledged."""
        if now_s < self._due_s:
            return
        self._due_s = now_s + _EVERY_S
        self._driven_m = (self._driven_m + self._speed_kmh / 3.6 * _EVERY_S) % _ROUTE_M
        self._unsent = [*self._unsent[-20:], tracker.record(now_s, self._here, self._speed_kmh)]
        with contextlib.suppress(OSError), socket.create_connection(self._address, 1) as link:
            link.sendall(
                tracker.greeting(_IMEI) + tracker.tcp_packet(tracker.data_of(self._unsent))
            )
            with link.makefile("rb") as answers:
                if answers.read(5)[1:] == len(self._unsent).to_bytes(4):
                    self._unsent = []

    def crash(self, vehicle_id: str) -> None:
        if vehicle_id == TRACKED:
            at_s = time.time() - 2  # a trace goes on after the impact
            alarm = tracker.record(at_s, self._here, _SPEED_KMH, event=CRASH, flags={CRASH: 1})
            self._unsent += [alarm, *tracker.trace_records(at_s, self._here, _SPEED_KMH)]
            self._speed_kmh = self._due_s = 0

    @property
    def _here(self) -> town.Position:
        return stretch(_ROUTE, self._driven_m)[-1]


async def _enrol(system: System) -> str | None:
    settings, now_s = system.settings, time.time()
    vehicles = [
        Vehicle(vehicle_id=TRACKED, type="van", plate="DEMO 005", driver="Demo driver 5"),
        Vehicle(vehicle_id=PHONE, plate="DEMO 006", driver="Demo driver 6"),
    ]
    async with connect(system.store_url) as store:
        pipe = store.pipeline()
        registry.queue_vehicles(pipe, vehicles)
        await pipe.execute()
        await connect_device(store, settings, PROTOCOLS["teltonika"], TRACKED, _IMEI, now_s)
        return (await connect_device(store, settings, PROTOCOLS["phone"], PHONE, None, now_s)).url
