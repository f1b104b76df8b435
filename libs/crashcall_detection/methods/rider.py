"""The motorcycle thesis's five inputs, sample by sample. `moto-ecall` and `elm` both read them."""

from dataclasses import dataclass
from math import inf, nan

import numpy as np
from numpy.typing import ArrayLike

from crashcall_detection.methods.signals import Floats, motion
from crashcall_schemas.block import Block

INPUTS = ("speed_kmh", "ax_g", "ay_g", "gx_dps", "rider_contacts")
SPEED, AX, AY, ROLL, CONTACTS = range(len(INPUTS))

_LONGEST_SAMPLE_S = 1.0


@dataclass(frozen=True, slots=True)
class Stretch:
    inputs: Floats  # a row a sample, a column for each of INPUTS; NaN is unknown
    start_s: float
    period_s: float

    def time_s(self, index: int | np.integer) -> float:
        return self.start_s + int(index) * self.period_s


class RiderInputs:
    """Holds speed and contacts from one reading, at its block's last sample, to the next."""

    def __init__(self) -> None:
        self._speed_kmh = self._contacts = nan
        self._end_s = inf

    def read(self, block: Block) -> Stretch:
        samples = motion(block)
        if len(samples) and block.rate_hz:
            period_s = 1 / block.rate_hz
        else:  # slow readings alone stand for the time since the last block
            samples = np.full((1, 6), nan)
            period_s = min(max(block.time_s - self._end_s, 0), _LONGEST_SAMPLE_S)
        self._end_s = block.end_s
        inputs = np.empty((len(samples), len(INPUTS)), order="F")
        inputs[:, SPEED], inputs[:, CONTACTS] = self._speed_kmh, self._contacts
        if block.speed_kmh is not None:
            self._speed_kmh = inputs[-1, SPEED] = block.speed_kmh
        if block.rider_contacts is not None:
            self._contacts = inputs[-1, CONTACTS] = block.rider_contacts
        inputs[:, [AX, AY, ROLL]] = samples[:, [0, 1, 3]]
        return Stretch(inputs, block.time_s, period_s)


class Tally:
    """A running sum, cleared once nothing has been added for longer than `reset_s`."""

    def __init__(self, reset_s: float = 0.0) -> None:
        self._reset_s = reset_s
        self._sum = self._since_s = 0.0
        self._until_s = -inf

    def add(self, stretch: Stretch, scores: ArrayLike) -> tuple[Floats, Floats]:
        """Each sample's score counts for each millisecond that it lasts.

        Returns the sum at each sample that scores, or else zero, and when that sum began.
        """
        sums, since_s = np.zeros((2, len(stretch.inputs)))
        if not len(scoring := np.flatnonzero(scores)):
            return sums, since_s
        period_s = stretch.period_s
        times_s = stretch.start_s + scoring * period_s
        # Half a period of slack, since frames' times are rounded.
        pauses_s = times_s - np.append(self._until_s, times_s[:-1] + period_s)
        cleared = pauses_s > self._reset_s + period_s / 2
        runs = cleared.cumsum()
        totals = np.append(0, np.take(scores, scoring).cumsum() * period_s * 1000)
        sums[scoring] = totals[1:] - np.append(-self._sum, totals[:-1][cleared])[runs]
        since_s[scoring] = np.append(self._since_s, times_s[cleared])[runs]
        self._sum, self._since_s = sums.item(scoring[-1]), since_s.item(scoring[-1])
        self._until_s = times_s.item(-1) + period_s
        return sums.round(3), since_s
