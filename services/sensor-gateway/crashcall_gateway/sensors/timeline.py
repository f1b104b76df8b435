"""Lays a motion sensor's samples end to end on the unit's clock. No I/O."""

import numpy as np

from crashcall_gateway.frames.blocks import has_jolt
from crashcall_gateway.sensors.reading import Reading
from crashcall_gateway.sensors.scale import Scale
from crashcall_schemas import limits
from crashcall_schemas.block import Block, Samples

POLL_S = 0.05  # how long samples gather before they are read
_SLACK_S = 0.1
_GAP_S = 0.5
_CATCH_UP_S = 1.0
_OUT_OF_STEP_S = 5.0
_RATE_WINDOW_S = 5.0
_STUCK_S = 5.0


class Timeline:
    """A sensor's oscillator is a percent or two off. To keep in step, a quiet sample is dropped or
    repeated now and then; interpolating would blur the peaks that the detector reads."""

    def __init__(self, rate_hz: float, range_g: float | None = None) -> None:
        self.rate_hz = rate_hz
        self._scale = Scale(rate_hz, range_g)
        self._late_since_s: float | None = None
        self._next_s = -np.inf
        self._window_s, self._counted = -np.inf, 0
        self._off_rate = False
        self._last: Samples | None = None
        self._changed_s = 0.0

    def place(self, rows: Samples, now_s: float) -> Reading:
        """Rows of acceleration and rotation, NaN where unknown, of which the last came just now."""
        rows = self._scale.apply(rows)[-limits.MAX_SAMPLES + 1 :]
        if not len(rows):
            return Reading()
        start_s = now_s - len(rows) / self.rate_hz
        late_s = start_s - self._next_s
        trouble = self._check(rows, now_s) or self._scale.trouble
        if self._is_gap(late_s, now_s):
            self._next_s = start_s
        elif abs(late_s) > _SLACK_S and len(rows) > 1 and not has_jolt(self._block(rows)):
            rows = np.concatenate([rows, rows[-1:]]) if late_s > 0 else rows[:-1]
        block = self._block(rows)
        self._next_s += len(rows) / self.rate_hz
        return Reading(block, trouble=trouble)

    def _is_gap(self, late_s: float, now_s: float) -> bool:
        """Samples that were only held up soon catch up, and a pulse among them must stay whole."""
        if late_s < _GAP_S or self._late_since_s is None:
            self._late_since_s = None if late_s < _GAP_S else now_s
        stays_late = self._late_since_s is not None and now_s - self._late_since_s >= _CATCH_UP_S
        return stays_late or abs(late_s) >= _OUT_OF_STEP_S

    def _block(self, rows: Samples) -> Block:
        accel_g = _possible(rows[:, :3], limits.MAX_ACCEL_G)
        gyro_dps = _possible(rows[:, 3:], limits.MAX_GYRO_DPS)
        has_gyro = not np.isnan(gyro_dps).all()
        return Block(
            "sensor", 0, self._next_s, self.rate_hz, accel_g, gyro_dps if has_gyro else None
        )

    def _check(self, rows: Samples, now_s: float) -> str | None:
        self._counted += len(rows)
        if (elapsed_s := now_s - self._window_s) >= _RATE_WINDOW_S:
            share = self._counted / elapsed_s / self.rate_hz
            self._off_rate = elapsed_s < np.inf and not 0.85 < share < 1.15
            self._window_s, self._counted = now_s, 0
        if self._last is None or (rows[:, :3] != self._last).any():
            self._last, self._changed_s = rows[-1, :3], now_s
        if now_s - self._changed_s > _STUCK_S:
            return "its reading is stuck"
        return f"it does not keep to {self.rate_hz:g} Hz" if self._off_rate else None


def _possible(samples: Samples, limit: float) -> Samples:
    return np.where(np.abs(samples) <= limit, samples, np.float32(np.nan))
