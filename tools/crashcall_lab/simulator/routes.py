"""A car that follows a route on the map, for demonstrations."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from crashcall_lab.simulator.drive import Drive
from crashcall_lab.simulator.sensor import Sensor, record
from crashcall_schemas.block import Block, Fix

_METRES_PER_DEGREE = 111_195
_LEAST_CRASH_KMH = 30.0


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
    """One-second blocks along (lat, lon) points. With `crash`, it hits a wall at the last one."""
    squeeze = math.cos(math.radians(points[0][0]))
    legs = [(b[0] - a[0], (b[1] - a[1]) * squeeze) for a, b in pairwise(points)] or [(0.0, 0.0)]
    reached_s = np.cumsum([0, *(math.hypot(*leg) for leg in legs)])[: len(points)]
    reached_s = reached_s * _METRES_PER_DEGREE / (speed_kmh / 3.6)
    lats, lons = np.array(points).T
    drive = Drive(np.random.default_rng(seed), speed_kmh=speed_kmh, rate_hz=100)
    drive.cruise(math.ceil(reached_s[-1]) + (0.2 if crash else 1))
    if crash:
        drive.hit(max(speed_kmh, _LEAST_CRASH_KMH)).cruise(0.7 + rest_s)
    for block in record(drive, Sensor()).blocks(start_s=start_s, boot=boot):
        north, east = legs[min(int(reached_s.searchsorted(block.seq, "right")), len(legs)) - 1]
        lat, lon = (float(np.interp(block.seq, reached_s, axis)) for axis in (lats, lons))
        block.fix = Fix(lat, lon, 5.0, math.degrees(math.atan2(east, north)) % 360)
        yield block
