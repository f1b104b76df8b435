"""A seeded simulator of vehicles and their sensors."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from crashcall_schemas.block import Block, Fix


def drive_along(
    points: Sequence[tuple[float, float]],
    *,
    crash: bool = False,
    speed_kmh: float = 50.0,
    rest_s: float = 8.0,
    seed: int = 0,
    start_s: float = 0.0,
    boot: str = "simulated",
) -> Iterator[Block]:
    """A car follows (lat, lon) points; with `crash` it hits a wall at the last one."""
    rng = np.random.default_rng(seed)
    squeeze = np.cos(np.radians(points[0][0]))
    legs_m = [111_195 * np.hypot(b[0] - a[0], (b[1] - a[1]) * squeeze) for a, b in pairwise(points)]
    times_s = np.cumsum([0, *legs_m]) / (speed_kmh / 3.6)
    end = int(times_s[-1]) + 1
    for seq in range(end + 1 + int(rest_s) * crash):
        accel_g = rng.normal([0, 0, 1], 0.02, (100, 3)).astype(np.float32)
        if crash and seq == end:
            accel_g[20:30, 0] -= speed_kmh / 3.53
        lat, lon = (float(np.interp(seq, times_s, axis)) for axis in zip(*points, strict=True))
        speed = 0.0 if crash and seq >= end else speed_kmh
        yield Block(boot, seq, start_s + seq, 100.0, accel_g, None, speed, Fix(lat, lon, 5.0))
