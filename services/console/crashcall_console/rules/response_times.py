"""How long help took, over many crashes."""

import math
import statistics
from collections.abc import Iterable, Sequence

from pydantic import Field

from crashcall_console.rules.crash_search import Entry
from crashcall_schemas.base import Message


class Spread(Message):
    count: int = Field(description="The crashes for which this time is known.")
    median_s: float | None = None
    p90_s: float | None = Field(None, description="Nine in ten took no longer.")
    longest_s: float | None = None


class ResponseTimes(Message):
    crashes: int
    needed_help: int = Field(description="Less tests, cancelled ones, and minor ones with no crew.")
    to_acceptance: Spread = Field(description="From the crash until help said that it was going.")
    to_arrival: Spread = Field(description="From the crash until help was there.")


def response_times(entries: Sequence[Entry]) -> ResponseTimes:
    real = [entry for entry in entries if entry.needed_help]
    return ResponseTimes(
        crashes=len(entries),
        needed_help=len(real),
        to_acceptance=_spread(entry.to_acceptance_s for entry in real),
        to_arrival=_spread(entry.to_arrival_s for entry in real),
    )


def _spread(times_s: Iterable[float | None]) -> Spread:
    if not (known := sorted(time_s for time_s in times_s if time_s is not None)):
        return Spread(count=0)
    return Spread(
        count=len(known),
        median_s=round(statistics.median(known), 1),
        p90_s=known[math.ceil(len(known) * 9 / 10) - 1],
        longest_s=known[-1],
    )
