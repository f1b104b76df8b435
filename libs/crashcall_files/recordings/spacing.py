"""Finds the evenly spaced runs in a logger's sample times."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from crashcall_files.recordings.channels import Values

_GAP_STEPS = 2.5  # a pause this many times its neighbours is a gap; one lost sample is not
_NEIGHBOURS = 5
_OFF_GRID_STEPS = 1.0
_LONGEST_PACKET_S = 0.5


def spread_bursts(times: Values) -> Values:
    """Spaces out samples that were stamped on arrival, a packet at a time, and not when taken."""
    steps = np.diff(times)
    brief = steps[steps < _LONGEST_PACKET_S]
    if len(brief):
        hurried = steps < brief.mean() / 4
        packets = np.count_nonzero(hurried[:-1] & (steps[1:] > 1.5 * brief.mean()))
        if hurried.mean() > 0.4 and packets >= max(5, len(times) / 100):
            times = np.maximum.accumulate(np.where(np.append(False, hurried), -np.inf, times))
    return _spread_repeats(times)


def _spread_repeats(times: Values) -> Values:
    """Spaces out the samples that share a stamp, from a clock coarser than the sensor."""
    stamps, first, counts = np.unique(times, return_index=True, return_counts=True)
    if len(stamps) in (len(times), 1):
        return times
    ticks = np.diff(stamps)
    usual = float(np.median(ticks))
    ticks = np.append(np.where(ticks > _GAP_STEPS * usual, usual, ticks), usual)
    steps = ticks / counts
    # The first and last ticks are seldom whole, so they take their neighbours' spacing.
    if len(stamps) > 2:
        steps[[0, -1]] = np.minimum(steps[[0, -1]], steps[[1, -2]])
        stamps[0] += ticks[0] - steps[0] * counts[0]
    within = np.arange(len(times)) - np.repeat(first, counts)
    spread: Values = np.repeat(stamps, counts) + within * np.repeat(steps, counts)
    return spread


def unbroken_runs(times: Values, longest_step_s: float) -> Iterator[tuple[int, int]]:
    """The [start, stop) of each run of rising times that has no gap."""
    steps = np.diff(times)
    gaps = steps > longest_step_s
    if len(steps) > 1:
        padded = np.pad(steps, _NEIGHBOURS, mode="reflect")
        suspects = np.flatnonzero(steps > _GAP_STEPS * np.minimum(*_adjacent(padded)))
        around = padded[suspects[:, None] + np.arange(2 * _NEIGHBOURS + 1)]
        before = np.median(around[:, :_NEIGHBOURS], axis=1)
        after = np.median(around[:, -_NEIGHBOURS:], axis=1)
        gaps[suspects] |= steps[suspects] > _GAP_STEPS * np.maximum(before, after)
    edges = [0, *(np.flatnonzero(gaps) + 1).tolist(), len(times)]
    return pairwise(edges if len(times) else [])


def _adjacent(padded: Values) -> tuple[Values, Values]:
    return padded[_NEIGHBOURS - 1 : -_NEIGHBOURS - 1], padded[_NEIGHBOURS + 1 : -_NEIGHBOURS + 1]


def even_steps(times: Values) -> tuple[int, float]:
    """How many of the steps between two or more times are even, and their length.

    Even means that no sample lies more than a step from where that spacing puts it.
    """
    while True:
        count = len(times) - 1
        step = float(times[-1] - times[0]) / count
        off_grid = np.abs(times - times[0] - np.arange(count + 1) * step)
        worst = int(off_grid.argmax())
        if off_grid[worst] <= _OFF_GRID_STEPS * step:
            return count, step
        times = times[: worst + 1]  # the rate changes where the times stray furthest
