"""A motion sensor that Linux shows as an IIO device, or as one for each of its halves."""

import contextlib
import time
from pathlib import Path

from crashcall_gateway.sensors.gyro_queue import GyroQueue
from crashcall_gateway.sensors.iio_buffer import Buffer, is_buffered, name_of
from crashcall_gateway.sensors.reading import Reading, Readings
from crashcall_gateway.sensors.timeline import POLL_S, Timeline
from crashcall_gateway.wire import DeviceError, cause_of
from crashcall_schemas.block import Samples

DEVICES = Path("/sys/bus/iio/devices")
_REOPEN_GYRO_S = 5.0


def is_iio(source: str) -> bool:
    return Path(source).name.startswith("iio:")


def read_iio(source: str, rate_hz: float, gyro_source: str | None = None) -> Readings:
    device = _find(source)
    if not is_buffered(device, "accel"):
        raise DeviceError("it has no buffered accelerometer; is its interrupt line set up?")
    with Buffer(device, "accel", rate_hz) as accel:
        timeline = Timeline(accel.rate_hz, accel.decoder.range_g)
        with contextlib.closing(_Gyro(gyro_source or _twin_of(device), accel.rate_hz)) as gyro:
            while True:
                if len(rows := accel.read(0.5)):
                    gyro.fill(rows)
                    yield timeline.place(rows, time.monotonic()).or_trouble(gyro.trouble)
                else:
                    yield Reading()
                time.sleep(POLL_S)


class _Gyro:
    """A gyro that is a device of its own, if there is one. Its failure costs no acceleration."""

    def __init__(self, source: str | None, rate_hz: float) -> None:
        self.trouble: str | None = None
        self._source = source
        self._rate_hz = rate_hz
        self._stack = contextlib.ExitStack()
        self._open: tuple[Buffer, GyroQueue] | None = None
        self._retry_s = 0.0
        self._open_if_due()

    def fill(self, rows: Samples) -> None:
        self._open_if_due()
        if not self._open:
            return
        buffer, queue = self._open
        try:
            rows[:, 3:] = queue.pair(buffer.read(0)[:, 3:], len(rows))
            self.trouble = "its gyro gives no samples" if queue.is_silent else None
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        self._open = None
        self._stack.close()

    def _open_if_due(self) -> None:
        if self._source and not self._open and time.monotonic() >= self._retry_s:
            try:
                buffer = Buffer(_find(self._source), "anglvel", self._rate_hz)
            except OSError as error:
                self._fail(error)
            else:
                self._stack.enter_context(buffer)
                self._open = buffer, GyroQueue(buffer.rate_hz, self._rate_hz)

    def _fail(self, error: OSError) -> None:
        self.close()
        self.trouble = f"its gyro cannot be read: {cause_of(error)}"
        self._retry_s = time.monotonic() + _REOPEN_GYRO_S


def _find(source: str) -> Path:
    """By its folder, its number (iio:device0) or its driver's name (iio:mpu6050, iio:lsm6dsl)."""
    if Path(source).is_dir():
        return Path(source).absolute()
    wanted = Path(source).name
    for device in sorted(DEVICES.glob("iio:device*")):
        if wanted == device.name or f"iio:{name_of(device)}" in (
            wanted + half for half in ("", "_accel", "-accel")
        ):
            return device
    raise DeviceError("no such IIO device; is its kernel driver loaded?")


def _twin_of(device: Path) -> str | None:
    """lsm6dsl_gyro for lsm6dsl_accel. Of two such chips, the one at the same place on its bus."""
    if is_buffered(device, "anglvel"):
        return None
    name = name_of(device).replace("accel", "gyro")
    twins = [
        other
        for other in sorted(device.parent.glob("iio:device*"))
        if name_of(other) == name and is_buffered(other, "anglvel")
    ]
    chip = device.resolve().parent
    return str(max(twins, key=lambda twin: twin.resolve().parent == chip)) if twins else None
