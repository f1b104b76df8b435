"""Straight-line distance, and other units of speed."""

import math

KMH_PER_MPH, KMH_PER_KNOT = 1.609344, 1.852
_EARTH_RADIUS_M = 6_371_000


def distance_m(a: tuple[float, float], b: tuple[float, float]) -> float:
    """Between two (lat, lon)s, along the great circle."""
    lat_a, lat_b, across = math.radians(a[0]), math.radians(b[0]), math.radians(b[1] - a[1])
    share = math.sin((lat_b - lat_a) / 2) ** 2
    share += math.cos(lat_a) * math.cos(lat_b) * math.sin(across / 2) ** 2
    return 2 * _EARTH_RADIUS_M * math.asin(math.sqrt(min(share, 1)))
