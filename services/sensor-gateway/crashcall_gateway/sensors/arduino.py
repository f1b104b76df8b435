"""A line a sample: `$CC,micros,ax,ay,az,gx,gy,gz,vibration,heart_rate,contacts*checksum`."""

import math
import re
import time
from dataclasses import replace
from functools import reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from crashcall_gateway.frames.blocks import take_readings
from crashcall_gateway.sensors.reading import Reading, Readings, slow
from crashcall_gateway.sensors.timeline import POLL_S, Timeline
from crashcall_gateway.wire import Lines, Wire
from crashcall_schemas import limits
from crashcall_schemas.block import Block

_LINE = re.compile(rb"\$(CC,(\d{1,10})((?:,[^,*$]{0,16}){3,16}))\*([0-9A-Fa-f]{1,2})\s*$")
_WRAP_US = 2**32
_RATE_FROM = 20  # samples
_FILL_S = 0.25  # lost lines are filled with unknowns up to here; more is a gap
_UNKNOWN = (math.nan,) * 6
_GARBLED = "it sends lines that cannot be read"


class Sample(NamedTuple):
    micros: int
    motion: tuple[float, ...]
    readings: Block


def parse(line: bytes) -> Sample | None:
    match = _LINE.search(line[-400:])
    if not match or reduce(xor, match[1]) != int(match[4], 16):
        return None
    values = [*map(_number, match[3].split(b",")[1:]), *_UNKNOWN]
    vibration, heart_rate_bpm, contacts = values[6:9]
    readings = slow(
        vibration=bool(vibration) if vibration in (0, 1) else None,
        heart_rate_bpm=heart_rate_bpm if 0 <= heart_rate_bpm <= limits.MAX_HEART_RATE_BPM else None,
        rider_contacts=int(contacts) if 0 <= contacts <= limits.MAX_RIDER_CONTACTS else None,
    )
    return Sample(int(match[2]), tuple(values[:6]), readings)


def _number(field: bytes) -> float:
    try:
        value = float(field)
    except ValueError:
        return math.nan
    return value if abs(value) < 1e9 else math.nan


class ArduinoReader:
    """Bytes in, readings out. The rate is taken from the board's own clock."""

    def __init__(self) -> None:
        self._lines = Lines()
        self._timeline: Timeline | None = None
        self._waiting: list[Sample] = []
        self._steps_us: list[int] = []
        self._heard_us: int | None = None
        self._placed_us: int | None = None
        self._junk_bytes = 0

    def feed(self, data: bytes, now_s: float) -> Reading:
        parsed = [parse(line) for line in self._lines.feed(data)]
        samples = [sample for sample in parsed if sample]
        self._junk_bytes = 0 if samples else self._junk_bytes + len(data)
        # The first line may be cut, and a board may print a greeting.
        garbled = self._junk_bytes > 500 or (self._timeline and len(samples) < len(parsed))
        self._learn_rate(samples)
        self._waiting = (self._waiting + samples)[-limits.MAX_SAMPLES :]
        reading = Reading()
        if self._timeline and self._waiting:
            reading = self._place(self._timeline, now_s)
        return replace(reading, trouble=_GARBLED) if garbled else reading

    def _learn_rate(self, samples: list[Sample]) -> None:
        for sample in samples:
            if self._heard_us is not None:
                self._steps_us.append((sample.micros - self._heard_us) % _WRAP_US)
            self._heard_us = sample.micros
        if len(self._steps_us) < (10 * _RATE_FROM if self._timeline else _RATE_FROM):
            return
        steps_us, self._steps_us = np.array(self._steps_us), []
        usual_us = steps_us[steps_us <= 1.6 * np.median(steps_us)].mean()
        rate_hz = float(f"{1e6 / max(usual_us, 1):.3g}")
        changed = not self._timeline or abs(rate_hz / self._timeline.rate_hz - 1) > 0.05
        if changed and 1 <= rate_hz <= 10_000:
            self._timeline = Timeline(rate_hz)

    def _place(self, timeline: Timeline, now_s: float) -> Reading:
        samples, self._waiting = self._waiting, []
        rows: list[tuple[float, ...]] = []
        for sample in samples:
            if self._placed_us is not None:
                step_s = (sample.micros - self._placed_us) % _WRAP_US / 1e6
                if step_s <= _FILL_S:
                    rows += [_UNKNOWN] * (int(step_s * timeline.rate_hz + 0.25) - 1)
            self._placed_us = sample.micros
            rows.append(sample.motion)
        reading = timeline.place(np.array(rows, np.float32), now_s)
        if reading.block:
            for sample in samples:
                take_readings(reading.block, sample.readings)
        return reading


def read_arduino(source: str, baud: int) -> Readings:
    reader = ArduinoReader()
    with Wire(source, baud) as wire:
        while True:
            yield reader.feed(wire.read(0.5), time.monotonic())
            time.sleep(POLL_S)
