"""The layout of a Linux IIO buffer, as its `scan_elements` describe it. No I/O."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crashcall_gateway.sensors.scale import G
from crashcall_gateway.wire import DeviceError
from crashcall_schemas.block import Samples

COLUMNS = tuple(f"in_{kind}_{axis}" for kind in ("accel", "anglvel") for axis in "xyz")
_TO_OUR_UNITS = (1 / G,) * 3 + (math.degrees(1),) * 3  # IIO gives m/s² and rad/s
_TYPE = re.compile(r"([bl])e:([su])(\d\d?)/(8|16|32|64)(?:X([1-9]\d?))?(?:>>(\d\d?))?", re.I)


@dataclass(frozen=True)
class Channel:
    name: str
    index: int
    type: str  # such as be:s16/16>>0
    scale: float = 1
    offset: float = 0


class _Field:
    def __init__(self, channel: Channel, after: int) -> None:
        match = _TYPE.fullmatch(channel.type)
        if not match or not 0 < int(match[3]) <= int(match[4]) - int(match[6] or 0):
            raise DeviceError(f"{channel.name} has the unknown type {channel.type[:40]!r}")
        self.channel = channel
        self._dtype = np.dtype(f"{'>' if match[1] in 'bB' else '<'}u{int(match[4]) // 8}")
        self._signed, self._bits, self._shift = match[2] in "sS", int(match[3]), int(match[6] or 0)
        self.size = self._dtype.itemsize * int(match[5] or 1)
        self.start = _aligned(after, self.size)

    @property
    def half_span(self) -> float:
        return float(2 ** (self._bits - 1) * abs(self.channel.scale))

    def values(self, data: bytes, scans: int, scan_size: int) -> NDArray[np.float64]:
        stored = np.ndarray((scans,), self._dtype, data, self.start, (scan_size,))
        # Up to the top bit and back down, which drops the padding and spreads the sign.
        topmost = stored.astype(np.uint64) << np.uint64(64 - self._bits - self._shift)
        counts = (topmost.view(np.int64) if self._signed else topmost) >> (64 - self._bits)
        return (counts.astype(np.float64) + self.channel.offset) * self.channel.scale


class ScanDecoder:
    def __init__(self, enabled: list[Channel]) -> None:
        self._fields = []
        end = 0
        for channel in sorted(enabled, key=lambda channel: channel.index):
            self._fields.append(field := _Field(channel, end))
            end = field.start + field.size
        self._scan_size = _aligned(end, max(field.size for field in self._fields))
        self._rest = b""

    @property
    def range_g(self) -> float | None:
        spans = [field.half_span for field in self._fields if field.channel.name in COLUMNS[:3]]
        return min(spans) / G if spans else None

    def feed(self, data: bytes) -> Samples:
        """A row for each whole scan: g, then degrees a second."""
        data = self._rest + data
        scans = len(data) // self._scan_size
        self._rest = data[scans * self._scan_size :]
        rows = np.full((scans, len(COLUMNS)), np.nan, np.float32)
        for field in self._fields:
            if scans and field.channel.name in COLUMNS:
                column = COLUMNS.index(field.channel.name)
                rows[:, column] = field.values(data, scans, self._scan_size) * _TO_OUR_UNITS[column]
        return rows


def _aligned(position: int, size: int) -> int:
    return -(-position // size) * size
