"""Pairs a separate gyro's samples with the accelerometer's. No I/O, and no clock."""

import numpy as np

from crashcall_schemas.block import Samples

_AHEAD_S = 0.1  # two buffers are never read at quite the same sample
_HELD_S = 0.25


class GyroQueue:
    def __init__(self, gyro_hz: float, accel_hz: float) -> None:
        self._gyro_hz = gyro_hz
        self._step = gyro_hz / accel_hz
        self._waiting: Samples = np.empty((0, 3), np.float32)
        self._last: Samples = np.full((1, 3), np.nan, np.float32)
        self._next = 0.0  # as an index into those waiting
        self._missed = 0.0

    @property
    def is_silent(self) -> bool:
        return self._missed > _HELD_S * self._gyro_hz

    def pair(self, fresh: Samples, count: int) -> Samples:
        """A row for each of `count` accelerations. A late gyro repeats; a silent one is unknown."""
        needed = count * self._step
        self._missed = 0 if len(fresh) else self._missed + needed
        most = int(needed + _AHEAD_S * self._gyro_hz) + 1
        waiting = np.concatenate([self._waiting, fresh])[-most:]
        if len(waiting):
            self._last = waiting[-1:]
        elif self.is_silent:
            self._last = np.full((1, 3), np.nan, np.float32)
        picks = np.minimum(self._next + np.arange(count) * self._step, len(waiting)).astype(int)
        used, self._next = divmod(self._next + needed, 1)
        self._waiting = waiting[int(used) :]
        return np.concatenate([waiting, self._last]).take(picks, axis=0)
