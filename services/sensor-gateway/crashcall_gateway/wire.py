"""Bytes to and from a device: a serial port, or `tcp://host:port`."""

import errno
import os
import re
import select
import socket
import termios
from typing import Self

import serial

_ADDRESS = re.compile(r"(?:(?:tcp|socket|gpsd)://)?\[?([^/\[\]]+?)\]?:(\d{1,5})/?")
_MAX_READ_BYTES = 65_536
_MAX_LINE_BYTES = 16_384


class DeviceError(OSError):
    """A device that is there, and does not do what it should."""


def cause_of(error: OSError) -> str:
    return error.strerror or str(error)


class Wire:
    def __init__(self, source: str, baud: int) -> None:
        self._port = _connect(source) or _open_serial(source, baud)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._port.close()

    def read(self, timeout_s: float) -> bytes:
        return read_waiting(self._port.fileno(), timeout_s)

    def write(self, data: bytes) -> None:
        while data:
            if not select.select([], [self._port], [], 5)[1]:
                raise DeviceError("it takes no more input")
            data = data[os.write(self._port.fileno(), data) :]


def read_waiting(descriptor: int, timeout_s: float) -> bytes:
    """All that is waiting; nothing if none comes in time."""
    data = b""
    while len(data) < _MAX_READ_BYTES:
        if not select.select([descriptor], [], [], 0 if data else max(timeout_s, 0))[0]:
            break
        try:
            more = os.read(descriptor, _MAX_READ_BYTES)
        except BlockingIOError:
            break
        except OSError as error:
            if error.errno != errno.EIO:
                raise
            more = b""
        if not more:
            if data:
                break  # a sensor's last words may be the crash
            raise DeviceError("it was disconnected")
        data += more
    return data


class Lines:
    """Splits a stream into lines, in bounded memory."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        *lines, rest = re.split(rb"[\r\n]", self._rest + data)
        self._rest = rest[-_MAX_LINE_BYTES:]
        return [line for line in lines if line]


def _connect(source: str) -> socket.socket | None:
    if not (address := _ADDRESS.fullmatch(source)):
        return None
    if not 0 < int(address[2]) < 65_536:
        raise DeviceError("the port must be from 1 to 65535")
    try:
        return socket.create_connection((address[1], int(address[2])), timeout=5)
    except UnicodeError:
        raise DeviceError("that is not a host name") from None


def _open_serial(path: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(path, baud, timeout=0, exclusive=True)
    except (serial.SerialException, termios.error, ValueError) as error:
        number = getattr(error, "errno", None)
        if number in (errno.EAGAIN, errno.EBUSY):
            raise DeviceError("another program is using it; is the gateway running?") from None
        cause = os.strerror(number) if number else f"not a serial port that runs at {baud} baud"
        raise DeviceError(cause) from None
