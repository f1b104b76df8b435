"""The unit in a vehicle: wires the sensors and the cab to a gateway, and runs its one loop."""

import contextlib
import logging
import os
import socket
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue

from pydantic import ValidationError

from crashcall_gateway.cab.gpio import Gpio
from crashcall_gateway.cab.view import Banner, View
from crashcall_gateway.frames import mounting
from crashcall_gateway.frames.mixer import Mixer
from crashcall_gateway.gateway import Gateway
from crashcall_gateway.sensors.drivers import drivers_for
from crashcall_gateway.sensors.reading import Reading
from crashcall_gateway.sensors.sensor import Sensor
from crashcall_gateway.settings import Button
from crashcall_schemas.base import utc
from crashcall_schemas.block import Block
from crashcall_schemas.unit import SensorHealth, UnitStatus

log = logging.getLogger(__name__)

_TICK_S = 0.2
_CHECK_S = 1.0
_STATUS_EVERY_S = 300.0
_QUEUE_EVERY_S = 30.0


class Unit:
    """Other threads only leave work in its inbox, and read `view`."""

    def __init__(self, gateway: Gateway) -> None:
        self.view = View(Banner(gateway.say("cab.starting")), gateway.say)
        self._gateway = gateway
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._mixer = Mixer()
        self._mounting = self._load_mounting()
        drivers = drivers_for(gateway.settings)
        self._sensors = [Sensor(name, driver, self._deliver) for name, driver in drivers.items()]
        self._gpio = gateway.settings.gpio and Gpio(gateway.settings.gpio, self.press)
        self._stopping = False
        self._ticked_s = 0.0
        self._checked_s = time.monotonic() + _CHECK_S  # the sensors get a moment to start
        self._reported_s = -_STATUS_EVERY_S
        self._reported_queue: int | None = 0

    def press(self, button: Button) -> None:
        self._inbox.put(partial(self._gateway.press, button, self.view.banner))

    def stop(self) -> None:
        self._stopping = True

    def run(self) -> None:
        """Until `stop`."""
        with contextlib.ExitStack() as stack:
            for sensor in self._sensors:
                sensor.start()
                stack.callback(sensor.stop)
            if self._gpio:
                stack.callback(self._gpio.close)
            self._gateway.set_clock()
            tell_systemd("READY=1")
            while not self._stopping:
                self._step()
            self._gateway.flush()
            self._gateway.uplink.wait_sent(1)

    def _step(self) -> None:
        with contextlib.suppress(Empty):
            self._inbox.get(timeout=_TICK_S)()
        for _ in range(self._inbox.qsize()):
            self._inbox.get()()
        now_s = time.monotonic()
        if now_s - self._checked_s >= _CHECK_S:
            self._checked_s = now_s
            self._check(now_s)
        if now_s - self._ticked_s >= _TICK_S:
            self._ticked_s = now_s
            self._tick(now_s)

    def _deliver(self, sensor: str, reading: Reading) -> None:
        self._inbox.put(partial(self._take, sensor, reading, time.monotonic()))

    def _take(self, sensor: str, reading: Reading, at_s: float) -> None:
        if reading.utc_s:
            self._gateway.clock.hear_satellites(reading.utc_s, at_s)
        if self._mounting and reading.block:
            reading = replace(reading, block=self._mounting.apply(reading.block))
        self._feed(self._mixer.add(sensor, reading, at_s))

    def _feed(self, block: Block | None) -> None:
        if block:
            clock = self._gateway.clock
            time_s = clock.at(block.time_s)
            self._gateway.feed(replace(block, time_s=time_s, clock_unset=clock.is_unset))

    def _tick(self, now_s: float) -> None:
        gateway = self._gateway
        self._feed(self._mixer.without_motion(now_s))
        gateway.tick()
        blind = self.view.status.sensors.get("motion") == "down"
        banner = gateway.banner(gateway.say("cab.no_motion") if blind else None)
        if banner.headline != self.view.banner.headline:
            log.info("cab: %s", f"{banner.headline}. {banner.detail}".strip())
        if self._gpio:
            self._gpio.sound(banner)
        self.view = replace(self.view, banner=banner, live=self._mixer.live(now_s))

    def _check(self, now_s: float) -> None:
        tell_systemd("WATCHDOG=1")
        self._gateway.set_clock()
        before, status = self.view.status, self._status(now_s)
        for fault in status.faults:
            if fault not in before.faults:
                log.warning("%s", fault)
        changed = (status.sensors, status.faults) != (before.sensors, before.faults)
        online = self._gateway.uplink.connected
        every_s = _QUEUE_EVERY_S if status.queued != self._reported_queue else _STATUS_EVERY_S
        # While the link is down it costs nothing, and the next connection starts with the newest.
        if changed or not online or now_s - self._reported_s >= every_s:
            self._reported_s, self._reported_queue = now_s, status.queued
            self._gateway.uplink.report(status)
        self.view = replace(self.view, status=status.model_copy(update={"online": online}))

    def _status(self, now_s: float) -> UnitStatus:
        gateway = self._gateway
        parts: dict[str, tuple[SensorHealth, str | None]] = {
            sensor.name: sensor.health(now_s) for sensor in self._sensors
        }
        if gateway.fallback:
            parts["modem"] = gateway.fallback.worker.health()
        if self._gpio:
            parts["gpio"] = ("down" if self._gpio.fault else "ok", self._gpio.fault)
        faults = [f"{name}: {reason}" for name, (_, reason) in parts.items() if reason]
        return UnitStatus(
            online=True,
            time=utc(gateway.clock.now()),
            sensors={name: health for name, (health, _) in parts.items()},
            faults=faults + list(gateway.spool.faults.values()),
            mode=gateway.settings.mode,
            queued=len(gateway.uplink.kept()),
        )

    def _load_mounting(self) -> mounting.Mounting | None:
        spool = self._gateway.spool
        if (saved := spool.read(mounting.FILE)) is not None:
            try:
                return mounting.Mounting.model_validate_json(saved)
            except ValidationError:
                spool.faults["mounting"] = "the calibration is damaged: run crashcall calibrate"
        return None


def tell_systemd(news: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        address = "\0" + address[1:] if address.startswith("@") else address
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(news.encode(), socket.MSG_DONTWAIT, address)
