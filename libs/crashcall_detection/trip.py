"""Whether a phone is in a vehicle. Driving arms it, and it stays armed at a red light."""

from typing import NamedTuple

import numpy as np

from crashcall_schemas.block import Block

_DRIVING_KMH = 20.0
_ROLLING_KMH = 10.0
_STANDING_KMH = 2.0
_STEPS_G = 0.1  # how much walking bounces a phone, even in the hand
_STEPS_ON_THE_SPOT_G = 0.2  # indoors the speed reads zero, but so it does at a red light
_WALKED_AWAY_S = 20.0
_PARKED_S = 1800.0
_REPLAYED_S = 120.0


class Trip(NamedTuple):
    """It needs only the speed to stay armed, so frames without samples keep it up too."""

    seen_s: float  # the end of the last block taken in, on the unit's clock
    speed_kmh: float
    drove_s: float | None = None  # when it was last driven; None once that is over
    walked_s: float = 0.0

    @property
    def armed(self) -> bool:
        return self.drove_s is not None


def trip_after(trip: Trip | None, block: Block) -> Trip | None:
    now_s = block.end_s
    if _is_driving(block):
        return Trip(now_s, block.speed_kmh or 0.0, now_s)
    if trip is None:
        return None if block.speed_kmh is None else Trip(now_s, block.speed_kmh)
    if 0 <= trip.seen_s - now_s < _REPLAYED_S:
        return trip
    speed_kmh = trip.speed_kmh if block.speed_kmh is None else block.speed_kmh
    if trip.drove_s is None or now_s - trip.drove_s > _PARKED_S:
        return Trip(now_s, speed_kmh)
    # A queue creeps at a walker's pace too, but without the bounce.
    steps_g = _STEPS_G if speed_kmh >= _STANDING_KMH else _STEPS_ON_THE_SPOT_G
    walking = speed_kmh < _ROLLING_KMH and _bounce_g(block) > steps_g
    walked_s = max(0.0, trip.walked_s + (now_s - block.time_s) * (1 if walking else -1))
    return Trip(now_s, speed_kmh, trip.drove_s if walked_s < _WALKED_AWAY_S else None, walked_s)


def _is_driving(block: Block) -> bool:
    """Faster than anyone runs for long, or faster than a walk without a runner's bounce."""
    speed_kmh = block.speed_kmh or 0.0
    return speed_kmh >= _DRIVING_KMH or (speed_kmh >= _ROLLING_KMH and _bounce_g(block) < _STEPS_G)


def _bounce_g(block: Block) -> float:
    if block.accel_g is None:
        return 0.0
    return float(np.sqrt(((np.linalg.norm(block.accel_g, axis=1) - 1) ** 2).mean()))
