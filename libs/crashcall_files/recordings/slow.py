"""Hands each block the slow readings that were taken during it."""

import math
from bisect import bisect_left

import numpy as np

from crashcall_files.recordings.channels import COUNTS, FIX, SWITCHES, TIME, Rows, Values, column
from crashcall_schemas.block import Block
from crashcall_schemas.limits import possible_fix

_LEVELS = ("speed_kmh", "heart_rate_bpm")
_CHANGES_A_SECOND = 8  # a switch that chatters faster is not followed change by change
_SUDDEN_KMH_S = 60  # 1.7 g, which no brakes reach
_SUDDEN_SPAN_S = 0.1  # over less than this, noise and rounding look sudden too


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
        changes = [_changes(every[name]) for name in (*SWITCHES, "rider_contacts")]
        self._change_times: list[float] = np.unique(np.concatenate(changes)).tolist()
        self._sudden_speed_times: list[float] = _sudden(every["speed_kmh"]).tolist()

    def next_time_s(self) -> float:
        waiting = (s.times[s.used] for s in self._series.values() if s.used < len(s.times))
        return min(waiting, default=math.inf)

    def last_speed_time_s(self, start_s: float, stop_s: float) -> float | None:
        index = bisect_left(self._speed_times, stop_s) - 1
        found = index >= 0 and self._speed_times[index] >= start_s
        return self._speed_times[index] if found else None

    def first_change_time_s(self, start_s: float, stop_s: float) -> float | None:
        return _first(self._change_times, start_s, stop_s)

    def first_sudden_speed_time_s(self, start_s: float, stop_s: float) -> float | None:
        return _first(self._sudden_speed_times, start_s, stop_s)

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


def _first(times: list[float], start_s: float, stop_s: float) -> float | None:
    index = bisect_left(times, start_s)
    return times[index] if index < len(times) and times[index] < stop_s else None


def _changes(series: _Series) -> Values:
    """When a switch or a count changes. A first reading that is not 0 counts as one."""
    times = np.array(series.times)[np.diff(series.values, prepend=0) != 0]
    recent = np.arange(len(times)) - times.searchsorted(times - 1)
    calm: Values = times[recent < _CHANGES_A_SECOND]
    return calm


def _sudden(speeds: _Series) -> Values:
    """When the speed is read just before and during a change that no driving explains."""
    times, values = np.array(speeds.times), speeds.values
    earlier = np.maximum(times.searchsorted(times - _SUDDEN_SPAN_S, side="right") - 1, 0)
    span_s = np.maximum(times - times[earlier], _SUDDEN_SPAN_S)
    sudden = np.zeros(len(times), dtype=bool)
    for index in np.flatnonzero(np.abs(values - values[earlier]) > _SUDDEN_KMH_S * span_s):
        sudden[earlier[index] : index + 1] = True
    moved = np.diff(values, prepend=np.nan, append=np.nan) != 0
    found: Values = times[sudden & (moved[:-1] | moved[1:])] if len(times) else times
    return found
