"""What is wrong with a unit's data, in words that say what to change, and when it is missed."""

from collections.abc import Iterable

import numpy as np

from crashcall_detection.stream.split import MIN_RATE_HZ
from crashcall_detector.rules.scale import KNOWN, Scale
from crashcall_schemas.block import Block, Samples
from crashcall_schemas.codec import unknown_fields

AT_SPEED_KMH = 30.0
_ENOUGH_RANGE_G = 7.8  # 8 g, less a sensor's error
_LEAST_RANGE_G = 1.9
_FLAT_SAMPLES = 3
_LOOK_EVERY = 256  # frames, for what is dear to tell and seldom changes
_STREAMING_GAP_S = 3.0
_FRAMES_TO_TELL = 5
_NO_FIX_S = 600.0
_MISSED_AFTER_S, _TRACKER_MISSED_AFTER_S, _MISSED_GAPS = 30.0, 300.0, 4

_Reading = tuple[float, object, float | None]  # line time, whether it had a fix, and speed


class UnitHealth:
    __slots__ = (
        "_bare", "_fix_s", "_frames", "_gap_s", "_last_s", "_range_g", "_unknown", "_unusable",
        "is_tracker", "scale", "speed_kmh",
    )  # fmt: skip

    def __init__(self, one_g: float = 1.0, range_g: float | None = None) -> None:
        self.scale = Scale(one_g)
        self.speed_kmh: float | None = None  # the last stated; 0 once the ignition is off
        self.is_tracker = False  # it reports now and then, and has an alarm in place of samples
        self._range_g = range_g
        self._frames = self._bare = 0  # all, and those in a row without samples
        self._last_s = self._gap_s = 0.0
        self._fix_s: float | None = None
        self._unknown: list[str] = []
        self._unusable: str | None = None

    @property
    def learned(self) -> tuple[float, float | None]:
        """The arguments with which another process can take over."""
        return self.scale.one_g, self._range_g

    @property
    def missed_after_s(self) -> float:
        least_s = _TRACKER_MISSED_AFTER_S if self.is_tracker else _MISSED_AFTER_S
        return max(least_s, _MISSED_GAPS * min(self._gap_s, _TRACKER_MISSED_AFTER_S))

    @property
    def is_sound(self) -> bool:
        """Whether more quiet samples would teach it nothing."""
        return self.scale.is_surely_g and not (self._bare or self._unknown or self._unusable)

    def hear(self, block: Block, payload: bytes) -> None:
        """Takes a block in line time, and puts its samples in g."""
        speed_kmh = 0 if block.ignition is False else block.speed_kmh
        self._follow([(block.time_s, block.fix, speed_kmh)])
        if block.accel_g is None:
            self._bare += 1
            self.is_tracker = block.alarm is not None
        elif block.rate_hz and not block.lower_bound:
            self._bare, block.accel_g = 0, self.scale.in_g(block.accel_g, block.rate_hz)
        if self._unusable or not self._frames % _LOOK_EVERY:
            self._unknown, self._unusable = unknown_fields(payload), _why_unusable(block)
        self._frames += 1

    def hear_quiet(self, readings: Iterable[_Reading], frames: int) -> None:
        """For binary frames that have passed the screen, in a scale that is sure."""
        self._follow(readings)
        self._frames += frames

    def _follow(self, readings: Iterable[_Reading]) -> None:
        for line_s, fix, speed_kmh in readings:
            if (gap_s := line_s - self._last_s) > 0:
                if gap_s != self._gap_s:
                    self._gap_s = max(gap_s, self._gap_s / 2) if self._frames else 0.0
                self._last_s = line_s
                if speed_kmh is not None:
                    self.speed_kmh = speed_kmh
            if fix:
                self._fix_s = self._last_s

    def begin_again(self) -> None:
        self.scale.doubt()
        self._frames = 0

    def check_range(self, accel_g: Samples) -> None:
        """A sensor at the end of its range reads the same, sample after sample."""
        sizes_g = np.abs(np.nan_to_num(accel_g))
        peak_g = float(sizes_g.max())
        if peak_g > (self._range_g or _ENOUGH_RANGE_G) * 1.05:
            self._range_g = None
        flat = np.count_nonzero(sizes_g >= peak_g - 0.002, axis=0).max() >= _FLAT_SAMPLES
        if (
            flat
            and _LEAST_RANGE_G <= peak_g < _ENOUGH_RANGE_G
            and abs(peak_g - round(peak_g)) < 0.1
        ):
            self._range_g = round(peak_g)

    def faults(self, has_old_fix: bool) -> list[str]:
        found = [self._motion_fault(), self._position_fault(has_old_fix)]
        if self._unknown:
            found.append(f"unknown fields {', '.join(self._unknown)}: rename them as in the docs")
        if (one_g := self.scale.one_g) != 1:
            unit = KNOWN.get(one_g, f"counts of about {one_g:.0f} a g")
            found.append(f"accel_g is in {unit} and is being rescaled: send g")
        if self._range_g:
            found.append(
                f"accelerometer degraded: it clips at {self._range_g:g} g; set 8 g or more"
            )
        return [fault for fault in found if fault]

    def _motion_fault(self) -> str | None:
        streaming = self._bare >= _FRAMES_TO_TELL and self._gap_s <= _STREAMING_GAP_S
        misnamed = self._unknown and self._bare >= self._frames
        if (streaming or misnamed) and not self.is_tracker:
            return "no motion data: send accel_g and rate_hz"
        if self._unusable:
            return f"no motion data: {self._unusable}"
        if self.scale.lacks_gravity:
            return "accel_g has no gravity in it: send the raw acceleration, 1 g at rest"
        return None

    def _position_fault(self, has_old_fix: bool) -> str | None:
        if self._fix_s is None:
            lost = self._frames >= (_LOOK_EVERY if has_old_fix else _FRAMES_TO_TELL)
        else:
            lost = self._last_s - self._fix_s > _NO_FIX_S
        return "no position: check the antenna, and that fix has lat and lon" if lost else None


def _why_unusable(block: Block) -> str | None:
    if block.accel_g is None or block.lower_bound:
        return None
    if (block.rate_hz or 0) < MIN_RATE_HZ:
        return f"rate_hz is {block.rate_hz:g}; sample at 50 Hz or more"
    if not (np.abs(block.accel_g) > 0).any():
        return "accel_g is all zero or unreadable; check the sensor, and send numbers in g"
    return None
