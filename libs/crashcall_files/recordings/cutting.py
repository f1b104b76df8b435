"""Cuts rows into blocks whose even spacing stays true to the rows' own times."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from crashcall_files.recordings import spacing
from crashcall_files.recordings.channels import ACCEL, GYRO, TIME, Rows, Values, column, take
from crashcall_files.recordings.slow import SlowReadings
from crashcall_schemas import limits
from crashcall_schemas.block import Block, Samples

BOOT = "recording"
_BLOCK_S = 1.0
_DISORDER_S = 0.1  # rows this far out of order are sorted; further back, the clock has jumped
_GYRO_HOLD_S = 0.25
_LONE_RATE_HZ = 100.0  # for a sample with no neighbour to measure a rate by
_ROUNDING_S = 2e-6


def cut_blocks(chunks: Iterable[Rows]) -> Iterator[Block]:
    stretches = (
        stretch for rows in chunks if len(rows[TIME]) for stretch in _between_clock_jumps(rows)
    )
    blocks = (block for stretch in stretches for block in _Stretch(stretch).blocks())
    for seq, block in enumerate(blocks):
        block.seq = seq
        yield block


def _between_clock_jumps(rows: Rows) -> Iterator[Rows]:
    jumps = np.flatnonzero(np.diff(rows[TIME]) < -_DISORDER_S) + 1
    for start, stop in pairwise([0, *jumps.tolist(), len(rows[TIME])]):
        stretch = take(rows, slice(start, stop))
        if (np.diff(stretch[TIME]) < 0).any():
            stretch = take(stretch, np.argsort(stretch[TIME], kind="stable"))
        yield _without_repeated_rows(stretch)


def _without_repeated_rows(rows: Rows) -> Rows:
    """Where stamps seldom repeat, a row that is the same as the last was written twice."""
    repeated = np.diff(rows[TIME], prepend=np.nan) == 0
    if not 0 < repeated.mean() < 0.1:
        return rows
    for values in rows.values():
        repeated[1:] &= (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    return take(rows, ~repeated)


class _Stretch:
    """Rows in order of time."""

    def __init__(self, rows: Rows) -> None:
        times, accel, gyro = rows[TIME].copy(), _axes(rows, ACCEL), _axes(rows, GYRO)
        sampled = _sample_rows(times, accel, gyro)
        self._times = times[sampled] = spacing.spread_bursts(times[sampled])
        self._accel = None if accel is None else accel[sampled]
        self._gyro = None if gyro is None else _held(rows[TIME], gyro, sampled)
        self._slow = SlowReadings(rows | {TIME: np.maximum.accumulate(times)})
        self._step_s = 1 / _LONE_RATE_HZ

    def blocks(self) -> Iterator[Block]:
        for start, stop in spacing.unbroken_runs(self._times, 1 / limits.MIN_RATE_HZ):
            yield from self._without_samples(float(self._times[start]) - _ROUNDING_S)
            while start < stop:
                end = self._end_of_block(start, stop)
                yield self._block(start, end, stop)
                start = end
        yield from self._without_samples(math.inf)

    def _without_samples(self, before_s: float) -> Iterator[Block]:
        while (time_s := self._slow.next_time_s()) < before_s:
            yield self._slow.fill(Block(BOOT, 0, time_s), math.nextafter(time_s, math.inf))

    def _end_of_block(self, start: int, stop: int) -> int:
        """Where the block ends. It also measures the block's step."""
        times = self._times
        end = self._index(float(times[start]) + _BLOCK_S - _ROUNDING_S)
        end = self._end_for_readings(start, min(end, stop, start + limits.MAX_SAMPLES), stop)
        spanned = times[start : min(end + 1, stop)]
        if len(spanned) > 1:
            steps, self._step_s = spacing.even_steps(spanned)
            if steps < len(spanned) - 1:
                return start + steps
        return end

    def _end_for_readings(self, start: int, end: int, stop: int) -> int:
        """A block does not say when its slow readings were taken, so they belong to its end.

        It ends on its newest speed, or on each one while the speed changes suddenly. The sample
        at which a switch changes is a block of its own.
        """
        start_s = float(self._times[start]) - _ROUNDING_S
        last_s = float(self._times[end - 1])
        until_s = float(self._times[end]) - _ROUNDING_S if end < stop else last_s + _ROUNDING_S
        if (change_s := self._slow.first_change_time_s(start_s, until_s)) is not None:
            end, until_s = self._index(change_s + _ROUNDING_S) - 1, change_s - _ROUNDING_S
        speed_s = self._slow.first_sudden_speed_time_s(start_s, until_s)
        if speed_s is None:
            speed_s = self._slow.last_speed_time_s(start_s, until_s)
        if speed_s is not None:
            end = min(end, self._index(speed_s + _ROUNDING_S))
        return max(end, start + 1)

    def _index(self, time_s: float) -> int:
        return int(self._times.searchsorted(time_s))

    def _block(self, start: int, end: int, stop: int) -> Block:
        # Six digits hide the rounding of the times, so that 100 Hz is the same in every block.
        rate_hz = float(f"{1 / max(self._step_s, 1 / limits.MAX_RATE_HZ):.6g}")
        block = Block(BOOT, 0, float(self._times[start]), rate_hz)
        block.accel_g = _known(self._accel, start, end)
        block.gyro_dps = _known(self._gyro, start, end)
        until_s = float(self._times[end]) if end < stop else block.end_s
        return self._slow.fill(block, until_s - _ROUNDING_S)


def _axes(rows: Rows, channels: tuple[str, ...]) -> Samples | None:
    if not any(channel in rows for channel in channels):
        return None
    return np.stack([column(rows, channel) for channel in channels], axis=1, dtype=np.float32)


def _known(samples: Samples | None, start: int, end: int) -> Samples | None:
    if samples is None:
        return None
    part = samples[start:end]
    return None if math.isnan(part[0, 0]) and np.isnan(part).all() else part.copy()


def _read_rows(samples: Samples | None) -> NDArray[np.intp]:
    if samples is None:
        return np.empty(0, np.intp)
    return np.flatnonzero(~np.isnan(samples).all(axis=1))


def _sample_rows(times: Values, accel: Samples | None, gyro: Samples | None) -> NDArray[np.intp]:
    """The accelerometer sets the pace; the gyro does so only while the other is silent."""
    accel_rows, gyro_rows = _read_rows(accel), _read_rows(gyro)
    if len(accel_rows) in (0, len(times)):
        return accel_rows if len(accel_rows) else gyro_rows
    accel_times = np.concatenate([[-np.inf], times[accel_rows], [np.inf]])
    after = accel_times.searchsorted(times[gyro_rows])
    silent = accel_times[after] - accel_times[after - 1] > _GYRO_HOLD_S
    apart = np.minimum(
        accel_times[after] - times[gyro_rows], times[gyro_rows] - accel_times[after - 1]
    )
    return np.union1d(accel_rows, gyro_rows[silent & (apart > _GYRO_HOLD_S)])


def _held(times: Values, gyro: Samples, sampled: NDArray[np.intp]) -> Samples:
    """The gyro's newest reading at each sample, for one logged on other rows or less often."""
    read = _read_rows(gyro)
    if len(read) in (0, len(times)):
        return gyro[sampled]
    newest = read[np.maximum(times[read].searchsorted(times[sampled], side="right") - 1, 0)]
    newest = np.where(np.isin(sampled, read), sampled, newest)
    held = gyro[newest]
    held[np.abs(times[sampled] - times[newest]) > _GYRO_HOLD_S] = np.nan
    return held
