"""What ordinary driving can do to each type of vehicle."""

from typing import NamedTuple

from crashcall_schemas.registry import VehicleType


class Build(NamedTuple):
    grip_g: float  # tyres give no more level acceleration than this
    down_g: float  # with less than this along its own vertical, it is overturned or falling
    knock_kmh: float  # the least velocity change that is worth reporting
    two_wheeler: bool = False
    heavy: bool = False  # ten times a car's mass, so it feels a tenth of what the car does


_CAR = Build(0.9, 0.55, 5.5)  # down at 57 degrees
_HEAVY = Build(0.75, 0.55, 5.0, heavy=True)
BUILDS: dict[VehicleType, Build] = {
    "car": _CAR,
    "van": _CAR,
    "truck": _HEAVY,
    "bus": _HEAVY,
    "motorcycle": Build(0.9, 0.68, 5.5, two_wheeler=True),  # at 47, propped on its handlebar
}
