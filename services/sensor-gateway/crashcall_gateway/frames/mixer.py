"""Merges the sensors' readings into one stream of blocks. No I/O, and no clock."""

from dataclasses import replace

import numpy as np

from crashcall_gateway.frames.blocks import READINGS, sample_count, take_readings
from crashcall_gateway.sensors.reading import Reading, Shown, slow
from crashcall_schemas.block import Block

_MOTION_LOST_S = 1.0
_WITHOUT_MOTION_S = 0.25
_OBD_SPEED_FOR_S = 2.0
_SHOWN_FOR_S = 10.0
_LASTING = ("codes", "vin")


class Mixer:
    """Slow readings ride on the next samples, or go alone while there are none. Each goes once,
    so an old fix or speed never passes for a new one. Times are monotonic."""

    def __init__(self) -> None:
        self._waiting = slow()
        self._motion_s = self._sent_s = self._obd_speed_s = -np.inf
        self._live: dict[str, tuple[object, float]] = {}

    def add(self, sensor: str, reading: Reading, now_s: float) -> Block | None:
        block = reading.block or slow()
        if block.speed_kmh is not None:
            # The wheels tell of a sudden stop a second or two before the satellites do.
            if sensor == "obd":
                self._obd_speed_s = now_s
            elif now_s - self._obd_speed_s < _OBD_SPEED_FOR_S:
                block = replace(block, speed_kmh=None)
        self._remember(block, reading.shown, now_s)
        if not sample_count(block):
            take_readings(self._waiting, block)
            return None
        self._motion_s = now_s
        take_readings(block, self._take_waiting())
        return block

    def without_motion(self, now_s: float) -> Block | None:
        if now_s - self._motion_s < _MOTION_LOST_S or now_s - self._sent_s < _WITHOUT_MOTION_S:
            return None
        self._sent_s = now_s
        return replace(self._take_waiting(), time_s=now_s)

    def live(self, now_s: float) -> dict[str, object]:
        """The newest of each value, for the cab."""
        return {
            name: value
            for name, (value, at_s) in self._live.items()
            if name in _LASTING or now_s - at_s < _SHOWN_FOR_S
        }

    def _take_waiting(self) -> Block:
        waiting, self._waiting = self._waiting, slow()
        return waiting

    def _remember(self, block: Block, shown: Shown, now_s: float) -> None:
        values = {name: getattr(block, name) for name in READINGS} | shown
        self._live |= {name: (value, now_s) for name, value in values.items() if value is not None}
        if block.accel_g is not None:
            self._live["accel_g"] = (block.accel_g[-1].tolist(), now_s)
