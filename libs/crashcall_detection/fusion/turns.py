"""Finds and measures turns: the unit goes over, with its vehicle or without."""

import numpy as np

from crashcall_detection.axes import leftward
from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion import hold, motion
from crashcall_detection.fusion.attitude import Attitude
from crashcall_detection.fusion.facts import Event, Facts, holding
from crashcall_detection.fusion.flights import Flight
from crashcall_detection.fusion.scene import (
    CELL_S,
    Scene,
    foremost,
    level_part,
    stretches,
)
from crashcall_detection.fusion.trace import Floats, sizes
from crashcall_schemas.events import RestingSide

_UPRIGHT_G = 0.85
_ON_ITS_SIDE_G = 0.55
_TIPPED = 0.17  # 80 degrees
_LYING_S = 1.0
_FALLEN_S = 2.0  # longer than a wheelie
_SWING_S = 0.2  # a vehicle is too heavy to turn over faster
_MOUNTED_S = 1.5
_ROUGH_S = 0.5
_TUMBLING_S = 4.0
_THROWN_ABOUT_S = 1.3
_FASTEST_DPS = 1200.0  # only a loose unit spins faster
_TRAVELLED_KMH = 25.0  # more than an arm, or the gyro's drift, can give
_MAX_TURNS = 3
_RESTING = {
    "wheels": "back on its wheels",
    "left": "on its left side",
    "right": "on its right side",
    "roof": "on its roof",
    None: "on its side",
}


def find_turns(
    scene: Scene, attitude: Attitude, flights: list[Flight], blows: list[Event]
) -> list[Event]:
    # A two-wheeler is shaken far more, and it never rights itself.
    window_s, joined_s = (0.6, 0.5) if scene.build.two_wheeler else (0.3, 1.5)
    vertical_g = scene.smoothed(window_s) @ scene.up
    found = []
    for down_s, up_s in foremost(stretches(vertical_g < scene.build.down_g, joined_s), _MAX_TURNS):
        earlier = scene.cells(down_s - 3, down_s)
        if len(upright := (vertical_g[earlier] > _UPRIGHT_G).nonzero()[0]):
            start_s = max(0.0, (earlier.start + int(upright[-1])) * CELL_S - window_s / 2)
            found.append(_Turn(scene, attitude, start_s, down_s, up_s).as_event(flights, blows))
    return found


class _Turn:
    def __init__(
        self, scene: Scene, attitude: Attitude, start_s: float, down_s: float, up_s: float
    ) -> None:
        self._scene, self._attitude = scene, attitude
        self._start_s = float(scene.trace.time_s[scene.trace.between(start_s, start_s).start])
        self._down_s, self._up_s = down_s, up_s  # up again, or the end of the data
        self._is_down = up_s > scene.trace.now_s - 0.2 or up_s - down_s > 6
        self._rest = scene.smoothed(0.5)[scene.cells(0, up_s + (not self._is_down)).stop - 1]

    def as_event(self, flights: list[Flight], blows: list[Event]) -> Event:
        scene, start_s = self._scene, self._start_s
        end_s = min(self._up_s, self._down_s + _LYING_S)
        facts = {} if scene.must_wait(self._down_s + _LYING_S) else self._facts(flights, blows)
        unfinished = (self._is_down or bool(facts)) and scene.must_wait(self._down_s + _TUMBLING_S)
        event = Event(start_s, end_s, "", facts, unfinished, notable=bool(facts))
        if scene.build.two_wheeler:
            event.resting_side = _resting_side(scene, self._lying_g())
            sideways = event.resting_side in ("left", "right")
            where = _RESTING[event.resting_side] if sideways else "over"
            event.reason = f"The motorcycle fell {where}"
        else:
            event.resting_side, event.rollover = _resting_side(scene, self._rest), True
            event.reason = f"Rolled over, and is {_RESTING[event.resting_side]}"
        return event

    def _facts(self, flights: list[Flight], blows: list[Event]) -> Facts:
        scene, start_s, now_s = self._scene, self._start_s, self._scene.trace.now_s
        facts = self._fall() if scene.build.two_wheeler else self._roll()
        if not facts:
            return {}
        rough_s, midway_s = self._rough_s(), self._midway_s()
        witnessed = scene.trace.unbroken(start_s, self._down_s) or midway_s >= _SWING_S / 2
        if rough_s < _ROUGH_S and not witnessed:
            return {}
        mounted = scene.calibration.fit.weight_s >= _MOUNTED_S  # or else it is being fitted
        slid = scene.build.two_wheeler and rough_s >= _THROWN_ABOUT_S
        sure = [b for b in blows if {"firm", "sound", "attached"} <= b.facts.keys()]
        return facts | holding(
            min(self._down_s + _LYING_S, now_s),
            {
                "gradual": midway_s >= _SWING_S and mounted,
                "tumbled": rough_s >= _ROUGH_S,
                "no_drop": not self._dropped(flights),
                "struck": any(start_s - 2 < b.start_s < start_s + 0.3 for b in sure),
                "battered": self._battered(flights, blows),
                "moving": slid or self._lost_kmh() >= _TRAVELLED_KMH,
            },
        )

    def _roll(self) -> Facts:
        scene, size_g = self._scene, float(sizes(self._rest))
        spin_dps = self._attitude.fastest_dps(scene.cells(self._start_s, self._down_s + 0.5))
        if (spin_dps or 0) > _FASTEST_DPS:
            return {}
        lying = (
            self._is_down
            and size_g > 0.6
            and self._rest @ scene.up < _ON_ITS_SIDE_G * min(size_g, 1)
        )
        flat = lying and self._rest @ scene.up < 0.35 * size_g
        at_s = min(self._down_s + _LYING_S, scene.trace.now_s)
        least = self._least_upright()
        tipped = bool(lying) or least < _TIPPED
        return holding(at_s, {"overturned": tipped, "lying": bool(flat), "inverted": least < -0.7})

    def _least_upright(self) -> float:
        """The cosine of its greatest tilt. A gyro sees a roll in mid-air, and through a bounce."""
        scene, part = self._scene, self._scene.cells(self._start_s, self._up_s + 0.5)
        turns = self._attitude.turns(self._attitude.anchor(self._start_s), part)
        if turns is None:
            return -1 if (scene.smoothed(0.3)[part] @ scene.up).min() < -0.3 else 1
        return float((turns @ scene.up @ scene.up).min())

    def _fall(self) -> Facts:
        at_s = min(self._down_s + _FALLEN_S, self._scene.trace.now_s)
        if self._scene.must_wait(self._down_s + _FALLEN_S) or self._up_s < at_s - 2 * CELL_S:
            return {}
        rest = self._lying_g()
        down = at_s >= self._down_s + 0.5 and sizes(rest) > 1e-6  # a dead sensor reads zero
        return holding(at_s, {"fallen": bool(down) and not self._picked_up(rest)})

    def _picked_up(self, rest: Floats) -> bool:
        """It lay so long that gravity was learned anew, and now turns gently back."""
        scene, former = self._scene, self._scene.calibration.former_gravity
        if former is None or motion.was_moving(scene, self._start_s - 1.5):
            return False
        back = sizes(rest - former) < sizes(scene.gravity - former) - 0.5
        return bool(back) and self._rough_s() < _ROUGH_S

    def _lying_g(self) -> Floats:
        until_s = min(self._down_s + _FALLEN_S, self._up_s)
        lying_g: Floats = self._scene.smoothed(0.6)[self._scene.cells(0, until_s).stop - 1]
        return lying_g

    def _rough_s(self) -> float:
        """How long it was thrown about."""
        scene, start_s = self._scene, self._start_s
        usual_g = scene.shake_between(start_s - 2.5, start_s - 0.2) or 0.0
        shake_g = scene.shake_g[scene.cells(start_s, start_s + _TUMBLING_S)]
        return CELL_S * int(np.count_nonzero(shake_g > max(0.35, 3 * usual_g)))

    def _midway_s(self) -> float:
        """How long it read neither as it did before nor as it does after."""
        scene = self._scene
        felt_g = scene.smoothed(0.05)[scene.cells(self._start_s - 0.2, self._down_s + 1.5)]
        rest = self._lying_g() if scene.build.two_wheeler else self._rest
        midway = (sizes(felt_g - scene.gravity) > 0.4) & (sizes(felt_g - rest) > 0.35)
        return CELL_S * int(np.count_nonzero(midway))

    def _battered(self, flights: list[Flight], blows: list[Event]) -> bool:
        """A unit that falls in the cab soon lies still, while a vehicle is thrown about."""
        from_s, until_s = self._start_s - 1, self._start_s + _TUMBLING_S
        felt = [b.facts.keys() for b in blows if from_s < b.start_s < until_s]
        if any(
            {"thud", "broad", "no_drop"} <= facts or {"slam", "no_drop"} <= facts for facts in felt
        ):
            return True
        air_s = sum(flight.air_s for flight in flights if from_s < flight.start_s < until_s)
        fixed = self._scene.profile.unit == "fixed"  # a hand can keep a phone astir for as long
        return fixed and max(air_s, self._rough_s()) >= _THROWN_ABOUT_S

    def _dropped(self, flights: list[Flight]) -> bool:
        near = (
            f for f in flights if self._start_s - 0.5 < f.end_s and f.start_s < self._down_s + 0.2
        )
        return any(not f.broad for f in near) or hold.rolls_about(flights, self._start_s)

    def _lost_kmh(self) -> float:
        """The level velocity change, which shows travel where the road was too smooth to."""
        if self._attitude.gyro_dps is None or self._rough_s() < 2 * _ROUGH_S:
            return 0.0
        anchor = self._attitude.anchor(self._start_s)
        part = self._scene.cells(self._start_s, self._start_s + _TUMBLING_S)
        gained = self._attitude.felt_g(anchor, part).sum(axis=0) * CELL_S * KMH_PER_G_S
        return float(sizes(level_part(gained, anchor.gravity / sizes(anchor.gravity))))


def _resting_side(scene: Scene, rest: Floats) -> RestingSide | None:
    vertical_g = float(rest @ scene.up)
    if not -_ON_ITS_SIDE_G <= vertical_g <= scene.build.down_g:
        return "wheels" if vertical_g > 0 else "roof"
    leftward_g = 0 if scene.forward is None else float(rest @ leftward(scene.up, scene.forward))
    if abs(leftward_g) < 0.5:
        return None
    return "right" if leftward_g > 0 else "left"  # the side that reads gravity is uppermost
