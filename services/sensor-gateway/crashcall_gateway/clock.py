"""The unit's time. A Raspberry Pi has no real-time clock, so its own may be days out, and jump.

This one runs steadily from where it starts, never before the last time it saved, and is set by
the network or the satellites only when its owner says that no crash is in progress.
"""

import ctypes
import sys
import time
from collections import deque

_WORTH_A_STEP_S = 2.0
_AGREEING = 3  # fixes in a row, before the satellites are believed
_SYNCHRONISED = range(5)  # adjtimex's states other than TIME_ERROR


class Clock:
    def __init__(self, not_before_s: float = 0) -> None:
        self._offset_s = max(time.time(), not_before_s) - time.monotonic()
        self.is_unset = False  # known only from the first check: a replay brings its own times
        self._right_offset_s: float | None = None
        self._satellite_offsets_s: deque[float] = deque(maxlen=_AGREEING)

    def now(self) -> float:
        return self.at(time.monotonic())

    def at(self, monotonic_s: float) -> float:
        return monotonic_s + self._offset_s

    @property
    def is_right(self) -> bool:
        right_s = self._right_offset_s
        return right_s is not None and abs(right_s - self._offset_s) < _WORTH_A_STEP_S

    def hear_satellites(self, utc_s: float, monotonic_s: float) -> None:
        self._satellite_offsets_s.append(utc_s - monotonic_s)

    def check(self, *, may_step: bool) -> float:
        """Returns the size of the step that it took, if any."""
        heard_s = self._satellite_offsets_s
        if system_clock_is_synchronised():
            self._right_offset_s = time.time() - time.monotonic()
        elif len(heard_s) == _AGREEING and max(heard_s) - min(heard_s) < _WORTH_A_STEP_S / 2:
            self._right_offset_s = max(heard_s)  # the sentence that came soonest
        step_s = 0.0
        if may_step and self._right_offset_s is not None and not self.is_right:
            step_s, self._offset_s = self._right_offset_s - self._offset_s, self._right_offset_s
        self.is_unset = not self.is_right
        return step_s


def system_clock_is_synchronised() -> bool:
    if sys.platform != "linux":
        return True
    # An all-zero `struct timex` only reads.
    return _LIBC.adjtimex(ctypes.create_string_buffer(512)) in _SYNCHRONISED


_LIBC = ctypes.CDLL(None)
