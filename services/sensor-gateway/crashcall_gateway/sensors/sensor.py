"""Runs a driver in a thread, opens it again when it fails, and knows its health."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable

from crashcall_gateway.sensors.reading import Driver, Reading
from crashcall_gateway.wire import DeviceError, cause_of
from crashcall_schemas.unit import SensorHealth

log = logging.getLogger(__name__)

REOPEN_S = 1.0
STALE_S = 5.0
SILENT_S = 20.0  # a hung adapter often recovers when it is opened again


class Sensor:
    def __init__(self, name: str, driver: Driver, deliver: Callable[[str, Reading], None]) -> None:
        self.name = name
        self._driver = driver
        self._deliver = deliver
        self._failure: str | None = None
        self._trouble = ""
        self._troubled_s = self._read_s = -STALE_S
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(1)

    def health(self, now_s: float) -> tuple[SensorHealth, str | None]:
        """And the reason, unless it is ok."""
        if self._failure:
            return "down", self._failure
        if now_s - self._troubled_s < STALE_S:
            return "degraded", self._trouble
        if now_s - self._read_s >= STALE_S:
            return "degraded", "no readings"
        return "ok", None

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._listen()
            except OSError as error:
                self._failure = cause_of(error)
            except Exception:  # one driver's bug must not cost the other sensors, or this one
                log.exception("the %s driver failed", self.name)
                self._failure = "its driver failed"
            self._stopping.wait(REOPEN_S)

    def _listen(self) -> None:
        heard_s = time.monotonic()
        with contextlib.closing(self._driver()) as readings:
            for reading in readings:
                now_s = time.monotonic()
                if self._stopping.is_set():
                    return
                if reading.block or reading.trouble:
                    heard_s, self._failure = now_s, None
                    self._take(reading, now_s)
                elif now_s - heard_s > SILENT_S:
                    raise DeviceError("it is silent")

    def _take(self, reading: Reading, now_s: float) -> None:
        if reading.trouble:
            self._trouble, self._troubled_s = reading.trouble, now_s
        if reading.block:
            self._read_s = now_s
            self._deliver(self.name, reading)
