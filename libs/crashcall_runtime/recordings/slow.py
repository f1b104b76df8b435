"""Hands each block the slow readings that were taken during it."""

import math
from bisect import bisect_left

import numpy as np

from crashcall_runtime.recordings.channels import COUNTS, FIX, SWITCHES, TIME, Rows, column
from crashcall_schemas.block import Block
from crashcall_schemas.limits import possible_fix

_LEVELS = ("speed_kmh", "heart_rate_bpm")


class _Series:
    """One channel's readings, used up in order of time."""

    def __init__(self, rows: Rows, channel: str) -> None:
        self.rows = np.flatnonzero(~np.isnan(column(rows, channel)))
        self.times: list[float] = rows[TIME][self.rows].tolist()
        self.values = column(rows, channel)[self.rows]
        self.used = 0

    def use_before(self, time_s: float) -> slice:
        start, self.used = self.used, bisect_left(self.times, time_s, self.used)
        return slice(start, self.used)


class SlowReadings:
    def __init__(self, rows: Rows) -> None:
        every = {name: _Series(rows, name) for name in (*_LEVELS, *SWITCHES, *COUNTS, "lat")}
        self._series = {name: series for name, series in every.items() if series.times}
        self._fix = [column(rows, name) for name in FIX]
        self._speed_times = every["speed_kmh"].times
        airbag = every["airbag"]
        fired = np.flatnonzero(np.diff(airbag.values > 0, prepend=False) & (airbag.values > 0))
        self._airbag_times = [airbag.times[i] for i in fired]

    def next_time_s(self) -> float:
        waiting = (s.times[s.used] for s in self._series.values() if s.used < len(s.times))
        return min(waiting, default=math.inf)

    def last_speed_time_s(self, start_s: float, stop_s: float) -> float | None:
        index = bisect_left(self._speed_times, stop_s) - 1
        found = index >= 0 and self._speed_times[index] >= start_s
        return self._speed_times[index] if found else None

    def first_airbag_time_s(self, start_s: float, stop_s: float) -> float | None:
        index = bisect_left(self._airbag_times, start_s)
        found = index < len(self._airbag_times) and self._airbag_times[index] < stop_s
        return self._airbag_times[index] if found else None

    def fill(self, block: Block, before_s: float) -> Block:
        """The newest of each reading; but a switch that was on at all counts as on."""
        for name, series in self._series.items():
            new = series.use_before(before_s)
            if new.start == new.stop:
                continue
            if name == "lat":
                row = series.rows[new.stop - 1]
                block.fix = possible_fix(*(float(values[row]) for values in self._fix))
            elif name in SWITCHES:
                setattr(block, name, bool(series.values[new].any()))
            else:
                setattr(
                    block, name, (int if name in COUNTS else float)(series.values[new.stop - 1])
                )
        return block
