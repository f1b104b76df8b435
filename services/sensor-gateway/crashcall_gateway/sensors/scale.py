"""An accelerometer's scale, as gravity shows it, and its range. No I/O, and no clock."""

import math
from collections import deque

import numpy as np

from crashcall_schemas.block import Samples

G = 9.80665
_LEAST_RANGE_G = 7.5  # an 8 g chip's top count is just short of 8
_SMALL_RANGES_G = (2, 4)
_CLIPPED_SAMPLES = 3
_LEARNED_AFTER_S = 1.0
_READS_REMEMBERED = 600  # about 30 s, which no manoeuvre lasts
_PLAUSIBLE_G = (0.7, 1.4)
# What 1 g reads as in m/s², in thousandths, and in counts or with another range's divisor.
_SCALES = (G, 1000.0, *(2.0**power for power in range(1, 15)))


class Scale:
    """Brings samples to g. It only ever scales down: scaling noise up would make crashes."""

    def __init__(self, rate_hz: float, range_g: float | None = None) -> None:
        """Without `range_g`, a small range shows only once the sensor has clipped."""
        self._to_learn = round(_LEARNED_AFTER_S * rate_hz)
        self._range_g = range_g
        self._gravities: deque[float] = deque(maxlen=_READS_REMEMBERED)
        self._gravity = 1.0
        self._held: list[Samples] = []
        self._peak, self._at_peak = 0.0, 0

    def apply(self, rows: Samples) -> Samples:
        """Acceleration is in the first three columns. Odd first rows wait until it has learned."""
        self._learn(rows[:, :3])
        self._held.append(rows)
        if self._to_learn > 0 and self._gravities and self._gravities[0] > _PLAUSIBLE_G[1]:
            return rows[:0]
        rows, self._held = np.concatenate(self._held), []
        rows[:, :3] /= self._divisor
        return rows

    @property
    def trouble(self) -> str | None:
        if not _PLAUSIBLE_G[0] <= self._gravity <= _PLAUSIBLE_G[1]:
            unit = ", as in m/s²" if self._divisor == G else ""
            return (
                f"it reads {self._gravity:.3g} at rest and not 1{unit}:"
                " make it send g, with gravity, and check the divisor for its range"
            )
        range_g = self._range_g or self._clipped_at_g()
        if range_g and range_g < _LEAST_RANGE_G:
            return (
                f"its range is {range_g:.0f} g, which hides a crash:"
                " set it to 16 g, or fit a sensor that reaches 8 g or more"
            )
        return None

    @property
    def _divisor(self) -> float:
        if self._gravity <= _PLAUSIBLE_G[1]:
            return 1
        return min(_SCALES, key=lambda scale: abs(math.log(scale / self._gravity)))

    def _learn(self, accel: Samples) -> None:
        self._to_learn -= len(accel)
        whole = accel[~np.isnan(accel).any(axis=1)]
        if not len(whole):
            return
        self._note_peak(np.abs(whole))
        self._gravities.append(float(np.linalg.norm(whole.mean(axis=0, dtype=np.float64))))
        if self._to_learn <= 0:
            ranked = sorted(self._gravities)
            low, middle, high = (ranked[len(ranked) * quarter // 4] for quarter in (1, 2, 3))
            # A crash in the first second is large too, but it is not steady.
            if high - low < 0.25 * max(middle, 1):
                self._gravity = middle

    def _note_peak(self, sizes: Samples) -> None:
        if (peak := float(sizes.max())) > self._peak:
            self._peak, self._at_peak = peak, 0
        self._at_peak += int((sizes == self._peak).sum())

    def _clipped_at_g(self) -> float | None:
        if self._at_peak < _CLIPPED_SAMPLES:
            return None
        return next((g for g in _SMALL_RANGES_G if abs(self._peak / g - 1) < 0.03), None)
