"""The unit that a stream's acceleration is really in, told by gravity as that of a file is."""

import math

import numpy as np

from crashcall_schemas.block import Samples

KNOWN = {1.0: "g", 9.80665: "m/s²", 32.174: "ft/s²", 1000.0: "mg"}  # what gravity reads in each
_PROOF_S = 1.0  # no crash is steady for this long
_STEADY_WITHIN = 0.25
_COUNTS_FROM = 40.0  # a steady reading above this, in no known unit, is a sensor's raw count
_WEIGHTLESS_G = 0.3
_WEIGHTLESS_PROOF_S = 5.0


class Scale:
    __slots__ = ("_other", "_other_s", "_sure", "_weightless_s", "one_g")

    def __init__(self, one_g: float = 1.0) -> None:
        self.one_g = one_g
        self._sure = False
        self._other, self._other_s = 0.0, 0.0  # another scale, and for how long it has fitted
        self._weightless_s = 0.0

    @property
    def lacks_gravity(self) -> bool:
        return self._weightless_s >= _WEIGHTLESS_PROOF_S

    @property
    def is_surely_g(self) -> bool:
        return self._sure and self.one_g == 1 and not (self._other_s or self._weightless_s)

    def doubt(self) -> None:
        """A unit that has restarted may have new firmware."""
        self._sure = False

    def in_g(self, accel: Samples, rate_hz: float) -> Samples:
        size_g = math.hypot(accel.item(0), accel.item(1), accel.item(2)) / self.one_g
        if self._sure and 0.6 < size_g < 1.6:
            self._other_s = self._weightless_s = 0.0
            one_g = self.one_g
        else:
            one_g = self._weigh(accel, len(accel) / rate_hz)
        return accel if one_g == 1 else accel / np.float32(one_g)

    def _weigh(self, accel: Samples, length_s: float) -> float:
        """The scale of these samples. Until one is sure, each frame speaks for itself."""
        gravity, steady = _gravity(accel)
        weightless = gravity / self.one_g < _WEIGHTLESS_G
        self._weightless_s = self._weightless_s + length_s if weightless else 0.0
        fitting = self._fitting(gravity) if steady else None
        if fitting is None:
            self._other_s = 0.0
            return self.one_g
        if not _is_about(fitting, self._other):
            self._other, self._other_s = fitting, 0.0
        self._other_s += length_s
        if self._other_s >= _PROOF_S * 0.99:
            self.one_g, self._sure, self._weightless_s = self._other, True, 0.0
        return self.one_g if self._sure else self._other

    def _fitting(self, gravity: float) -> float | None:
        known = (one_g for one_g in (self.one_g, *KNOWN) if _is_about(gravity, one_g))
        return next(known, gravity if gravity > _COUNTS_FROM else None)


def _is_about(reading: float, one_g: float) -> bool:
    return 0.8 * one_g < reading < 1.25 * one_g


def _gravity(accel: Samples) -> tuple[float, bool]:
    """The size of the steady part, and whether most samples keep to it. NaN if none is known."""
    known = accel[np.isfinite(accel).all(axis=1)]
    if not len(known):
        return math.nan, False
    middle = len(known) // 2
    typical = np.partition(known, middle, axis=0)[middle]
    gravity = math.hypot(*typical)
    near = np.square(known - typical).sum(axis=1) <= (_STEADY_WITHIN * gravity) ** 2
    return gravity, 2 * int(near.sum()) > len(known)
