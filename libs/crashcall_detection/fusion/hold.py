"""Whether the unit moves with the vehicle, or on its own."""

from enum import Enum, auto

from crashcall_detection.fusion import motion
from crashcall_detection.fusion.blows import CLICK_G, Blow
from crashcall_detection.fusion.flights import Flight
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.shape import BROAD_S
from crashcall_detection.fusion.trace import sizes
from crashcall_detection.fusion.velocity import SEVERE_KMH

_BY_HAND_G = 3.5  # the most that a hand, or a swinging mount, gives a unit
_BOUNCING_S = 1.5
_IN_A_CAB_KMH = 35.0  # the most that a fall and its bounce come to, even under full braking
_SLID_KMH = 12.0
SPUN_DPS = 300.0
_LOOSE_S = 10.0
_CALM_S = 0.6
_CALM_G = 0.25


class Hold(Enum):
    ATTACHED = auto()  # mounted, or lying still: what it feels, the vehicle feels
    ASTIR = auto()  # carried, handled, toppling or airborne, with or without the vehicle
    DROPPED = auto()  # its own fall explains the blow


def hold_at(scene: Scene, flights: list[Flight], blow: Blow) -> Hold:
    """As the blow begins."""
    time_s, peak_g = blow.foot_s, blow.shape.peak_g
    if peak_g < _BY_HAND_G and rolls_about(flights, time_s):
        return Hold.DROPPED
    if falls_kmh := [f.fall_kmh for f in flights if f.start_s <= time_s <= f.end_s + _BOUNCING_S]:
        return Hold.ASTIR if blow.broad or _beyond_a_bounce(blow, max(falls_kmh)) else Hold.DROPPED
    if _was_calm(scene, time_s - 0.1):
        return Hold.ATTACHED
    if _toppled(scene, blow):
        return Hold.DROPPED
    # The road stirs a mounted unit too. In a standing vehicle, only a hand or a fall does.
    shaken_by_road = scene.profile.unit == "fixed" and motion.was_moving(scene, time_s - _CALM_S)
    mounted = shaken_by_road and (peak_g >= _BY_HAND_G or stayed(scene, time_s, time_s + 0.2))
    return Hold.ATTACHED if mounted else Hold.ASTIR


def _beyond_a_bounce(blow: Blow, fall_kmh: float) -> bool:
    """A loose unit has only the speed of its fall and of the braking, and a hit spins it."""
    level_kmh, whole_kmh = blow.change.level_kmh, blow.change.whole_kmh
    if blow.spin_dps is not None and blow.spin_dps < SPUN_DPS:
        cut_short = blow.shape.top.at_full_scale and blow.shape.loud_s >= BROAD_S
        return level_kmh > _SLID_KMH or whole_kmh > SEVERE_KMH or cut_short
    return level_kmh > max(1.5 * fall_kmh + 8, SEVERE_KMH) or whole_kmh > _IN_A_CAB_KMH


def _toppled(scene: Scene, blow: Blow) -> bool:
    """A standing two-wheeler that was already going over has only met the ground."""
    leaning = scene.mean(blow.foot_s - 0.15, blow.foot_s)
    if not scene.build.two_wheeler or leaning is None or blow.change.whole_kmh > _IN_A_CAB_KMH:
        return False
    return bool(leaning @ scene.up < 0.7) and not motion.was_moving(scene, blow.foot_s - _CALM_S)


def rolls_about(flights: list[Flight], time_s: float) -> bool:
    """Whether the unit is on the floor, or being picked up, after landing with a click."""
    return any(
        not flight.broad and flight.peak_g > CLICK_G and 0 < time_s - flight.end_s < _LOOSE_S
        for flight in flights
    )


def _was_calm(scene: Scene, until_s: float) -> bool:
    """True also if there is no telling."""
    felt_g = scene.smoothed(0.1)[scene.cells(max(0.1, until_s - _CALM_S), until_s)]
    if not len(felt_g):
        return True
    return bool(sizes(felt_g - felt_g[0]).max() < _CALM_G and sizes(felt_g[-1]) > 0.75)


def stayed(scene: Scene, start_s: float, end_s: float) -> bool:
    """False if the unit turned or flew afterwards. Braking leaves the vertical as it was."""
    before, after = scene.mean(start_s - 1, start_s - 0.05), scene.mean(end_s + 0.1, end_s + 0.5)
    if after is None or after @ scene.up > 0.7:
        return True
    return before is not None and bool(after @ before > 0.7)
