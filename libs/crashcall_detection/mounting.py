"""Learns which way is up and which is forward. Plain floats, as this runs on every quiet frame."""

import math
from collections.abc import Iterable

import numpy as np

from crashcall_detection.calibration import LEVEL, Cabin, Calibration, Fit, Vector
from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.trip import Trip
from crashcall_schemas.block import Block, Samples

_FIRST_LOOK_S = 0.3
_STEP_S = 0.95  # samples are averaged over about a second, the pace of speed readings
_MEMORY_S = 120.0
_REMOUNT_STEPS = 3
_STEADY_G = 0.12
_MOVED_G = 0.35  # gravity has turned by 20 degrees
_TIPPED_G = 0.85  # by 50 degrees
_ENOUGH_SLOPE = 0.03  # g²s: two seconds of gentle braking among steady driving
_SOME_SLOPE = 0.005  # too little to say which side was struck, but it must not pass for gravity
_ONES = np.ones(4096, np.float32)

# A block's acceleration summed over time on each axis, its length, and its speed.
Push = tuple[float, float, float, float, float | None]
_Fit = tuple[float, Vector, float, float, Vector]  # a `Fit`, without the cost of making one


class Mounting:
    __slots__ = (
        "_astray", "_fit", "_speed_kmh", "_step_s", "_sum", "former_gravity",
        "forward", "gravity", "learned_to",
    )  # fmt: skip

    def __init__(self, known: Calibration) -> None:
        self.gravity = known.gravity
        self.forward = known.forward
        self.former_gravity = known.former_gravity
        self._fit: _Fit = known.fit
        self.learned_to = known.learned_to
        self._sum: Vector = (0.0, 0.0, 0.0)
        self._step_s = 0.0
        self._speed_kmh: float | None = None
        self._astray = 0

    def calibration(self, cabin: Cabin, trip: Trip | None) -> Calibration:
        return Calibration.model_construct(
            gravity=self.gravity,
            forward=self.forward,
            former_gravity=self.former_gravity,
            fit=Fit(*self._fit),
            learned_to=self.learned_to,
            cabin=cabin,
            trip=trip,
        )

    def first_look(self, accel_g: Samples, rate_hz: float) -> None:
        """Takes gravity from the first samples that could be a unit at rest."""
        calm = accel_g[np.abs(np.linalg.norm(accel_g, axis=1) - 1) < 0.12]
        if len(calm) >= min(len(accel_g), 0.05 * rate_hz) and len(calm):
            x, y, z = np.median(calm[: math.ceil(_FIRST_LOOK_S * rate_hz)], axis=0).tolist()
            self.gravity = (x, y, z)

    def learn(self, block: Block, accel_g: Samples, rate_hz: float) -> None:
        boot, seq, time_s = self.learned_to
        if block.seq != seq + 1 or block.boot != boot:
            replayed = (seq - 1000, 0) < (block.seq, block.time_s) <= (seq, time_s)
            if replayed and block.boot == boot:
                return
            if block.seq != seq:
                self._speed_kmh = None  # no slope across missing frames
        self.learned_to = (block.boot, block.seq, block.time_s)
        count = len(accel_g)
        x, y, z = _ONES[:count].dot(accel_g).tolist()
        if not math.isfinite(x + y + z):
            x, y, z = (count * _mean_of_known(accel_g)).tolist()
        push = x / rate_hz, y / rate_hz, z / rate_hz, count / rate_hz, block.speed_kmh
        self.learn_pushes([push])

    def learn_pushes(self, pushes: Iterable[Push]) -> None:
        """From blocks in a row."""
        (x, y, z), step_s, earlier_kmh = self._sum, self._step_s, self._speed_kmh
        for push_x, push_y, push_z, length_s, speed_kmh in pushes:
            x, y, z = x + push_x, y + push_y, z + push_z
            step_s += length_s
            awaits_speed = speed_kmh is None and earlier_kmh is not None
            if step_s < (3 * _STEP_S if awaits_speed else _STEP_S):
                continue
            slope = 0.0
            if speed_kmh is not None and earlier_kmh is not None:
                slope = (speed_kmh - earlier_kmh) / (KMH_PER_G_S * step_s)
            self._step((x / step_s, y / step_s, z / step_s), slope, step_s)
            x = y = z = step_s = 0.0
            earlier_kmh = speed_kmh
        self._sum, self._step_s, self._speed_kmh = (x, y, z), step_s, earlier_kmh

    def _step(self, mean: Vector, slope: float, weight_s: float) -> None:
        size = math.hypot(*mean)
        if not (0.8 < size < 1.4 and -1.1 < slope < 1.1):
            return
        gravity = self.gravity or mean
        moved_g = math.dist(mean, gravity)
        # Driving adds to gravity at right angles, so it lengthens the vector; a tilt does not.
        driving = moved_g > _STEADY_G and size > math.hypot(*gravity, 0.7 * moved_g)
        if moved_g > _MOVED_G and not driving:
            self._astray += 1
            if self._astray >= _REMOUNT_STEPS:
                self._remount(mean, moved_g)
            return
        self._astray = 0
        unexplained = driving and abs(slope) < moved_g / 2  # a bend, or there is no speed
        self._refit(mean, slope, weight_s / 50 if unexplained else weight_s)

    def _remount(self, gravity: Vector, moved_g: float) -> None:
        if self.former_gravity and math.dist(gravity, self.former_gravity) < _MOVED_G:
            self.former_gravity = None
        elif moved_g > _TIPPED_G:
            self.former_gravity = self.gravity
        self.gravity, self.forward, self._fit, self._astray = gravity, None, Fit(), 0

    def _refit(self, mean: Vector, slope: float, weight_s: float) -> None:
        total_s, (x, y, z), s, ss, (sx, sy, sz) = self._fit
        total_s = total_s + weight_s if total_s + weight_s < _MEMORY_S else _MEMORY_S
        new = weight_s / total_s
        old, new_slope = 1 - new, new * slope
        mx, my, mz = mean
        x, y, z = old * x + new * mx, old * y + new * my, old * z + new * mz
        sx, sy, sz = old * sx + new_slope * mx, old * sy + new_slope * my, old * sz + new_slope * mz
        s, ss = old * s + new_slope, old * ss + new_slope * slope
        self._fit = (total_s, (x, y, z), s, ss, (sx, sy, sz))
        variance, forward = ss - s * s, self.forward
        if variance * total_s > _SOME_SLOPE:
            fx, fy, fz = (sx - s * x) / variance, (sy - s * y) / variance, (sz - s * z) / variance
            size = math.hypot(fx, fy, fz)
            if 0.4 < size < 1.6:  # otherwise the speed and the accelerometer disagree
                if variance * total_s > _ENOUGH_SLOPE:
                    self.forward = (fx / size, fy / size, fz / size)
                forward = self.forward or (fx / size, fy / size, fz / size)
        fx, fy, fz = forward or (0.0, 0.0, 0.0)
        self.gravity = (x - s * fx, y - s * fy, z - s * fz)

    @property
    def gravity_or_level(self) -> Vector:
        return self.gravity or LEVEL


def _mean_of_known(accel_g: Samples) -> Samples:
    known = accel_g[np.isfinite(accel_g).all(axis=1)]
    return known.mean(axis=0) if len(known) else np.zeros(3, np.float32)
