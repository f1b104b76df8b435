"""Rollovers and falls. A unit that slips or is dropped turns too, but its vehicle drives on."""

from dataclasses import dataclass, replace

import numpy as np

from crashcall_detection.fusion import motion
from crashcall_detection.fusion.evidence import Evidence, if_stopped, unless_it_drove_on
from crashcall_detection.fusion.flights import Flight
from crashcall_detection.fusion.motion import Fate, Outcome
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.trace import DOWN_G, Floats, sizes
from crashcall_schemas.events import RestingSide

_UPRIGHT_G = 0.85
_SMOOTHING_S = 0.3
_LYING_S = 1.0
_FALLEN_S = 3.0  # longer than a jump or a wheelie
_SWING_S = 0.2  # a vehicle is too heavy to turn over faster
_ROUGH_S = 0.5
_RESTING = {
    "wheels": "back on its wheels",
    "left": "on its left side",
    "right": "on its right side",
    "roof": "on its roof",
    None: "on its side",
}


@dataclass(frozen=True, slots=True)
class Overturn:
    start_s: float
    down_s: float
    up_again_s: float  # or the end of the data
    rest: Floats  # what the unit reads where it ends up
    lying: bool  # it is still down
    inverted: bool  # at some point it was past its side
    gradual: bool
    rough_s: float  # how long it was thrown about
    witnessed: bool  # the turn itself is in the data


def find_overturns(scene: Scene) -> list[Overturn]:
    trace = scene.trace
    vertical_g = trace.smoothed(np.clip(scene.vertical_g, -1.5, 1.5), _SMOOTHING_S)
    found = []
    for down_s, up_again_s in trace.stretches(vertical_g < DOWN_G, 1.5):
        earlier = trace.between(down_s - 3, down_s)
        if len(upright := np.flatnonzero(vertical_g[earlier] > _UPRIGHT_G)):
            start_s = max(0.0, trace.time_s[earlier][upright[-1]] - _SMOOTHING_S / 2)
            start_s = float(trace.time_s[trace.between(start_s, down_s).start])
            inverted = bool(vertical_g[trace.between(down_s, up_again_s)].min() < -0.3)
            found.append(_measure(scene, start_s, down_s, up_again_s, inverted))
    return found


def _measure(
    scene: Scene, start_s: float, down_s: float, up_again_s: float, inverted: bool
) -> Overturn:
    trace = scene.trace
    lying = up_again_s > trace.now_s - 0.2 or up_again_s - down_s > 2 * _FALLEN_S
    rest_s = up_again_s if lying else min(up_again_s + 1, trace.now_s)
    rest = trace.accel_g[trace.ending_at(rest_s, min(0.5, rest_s - down_s))].mean(axis=0)
    part = trace.between(start_s, start_s + 4)
    usual_g = scene.shake_between(start_s - 2.5, start_s - 0.2) or 0.0
    thrown = scene.shake_g[part] > max(0.35, 3 * usual_g)
    turning = trace.between(start_s - 0.2, down_s + 1.5)
    recent = trace.smoothed(trace.accel_g, 0.05)[turning]
    midway = (sizes(recent - scene.gravity) > 0.4) & (sizes(recent - rest) > 0.35)
    return Overturn(
        *(start_s, down_s, up_again_s, rest, lying),
        inverted=inverted or _turned_deg(scene, start_s, up_again_s) > 150,
        gradual=bool(midway @ trace.step_s[turning] >= _SWING_S),
        rough_s=float(thrown @ trace.step_s[part]),
        witnessed=trace.unbroken(start_s, down_s) or bool(midway @ trace.known[turning] > 8),
    )


def _turned_deg(scene: Scene, from_s: float, until_s: float) -> float:
    """By the gyro, about level axes. It sees a roll in mid-air, which gravity does not."""
    turned, most_deg = np.zeros(3), 0.0
    for reading in scene.trace.readings:
        gyro_dps, rate_hz = reading.block.gyro_dps, reading.block.rate_hz
        if gyro_dps is not None and rate_hz and from_s < reading.until_s < until_s + 1:
            turned += np.nan_to_num(gyro_dps, posinf=0, neginf=0).sum(axis=0) / rate_hz
            most_deg = max(most_deg, float(sizes(turned - (turned @ scene.up) * scene.up)))
    return most_deg


def weigh_overturn(scene: Scene, turn: Overturn, flights: list[Flight], struck: bool) -> Evidence:
    """`struck` says that an impact came just before."""
    evidence = Evidence(turn.start_s, min(turn.up_again_s, turn.down_s + _LYING_S), turn=True)
    if scene.must_wait(turn.down_s + _LYING_S):
        return evidence.pending()
    dead = not turn.rest.any()  # a sensor that has dropped off its bus reads exactly zero
    if turn.rough_s < _ROUGH_S and (dead or not turn.witnessed):
        return evidence
    nearby = [f for f in flights if f.start_s < turn.down_s + 0.2 and f.end_s > turn.start_s - 0.5]
    dropped = any(flight.like_a_drop for flight in nearby)
    dropped |= any(flight.left_it_loose(turn.start_s) for flight in flights)
    evidence = replace(evidence, resting_side=_resting_side(scene, turn.rest))
    if scene.profile.vehicle == "motorcycle":
        return _as_a_fall(scene, evidence, turn, dropped=dropped, struck=struck)
    return _as_a_rollover(scene, evidence, turn, dropped=dropped, struck=struck)


def _as_a_rollover(
    scene: Scene, evidence: Evidence, turn: Overturn, *, dropped: bool, struck: bool
) -> Evidence:
    reason = f"Rolled over, and is {_RESTING[evidence.resting_side]}"
    evidence = replace(evidence, reason=reason, rollover=True)
    rough = turn.rough_s >= (3 * _ROUGH_S if dropped else _ROUGH_S)
    tilt = turn.rest @ scene.up / max(float(sizes(turn.rest)), 1e-6)
    lying = turn.lying and sizes(turn.rest) > 0.6 and tilt < (DOWN_G if rough else 0.35)
    plausible = rough or (not dropped and (turn.gradual or tilt < -0.7))
    if not (plausible and (lying or turn.inverted)):
        return evidence.pending() if scene.must_wait(turn.start_s + 4) else evidence
    speed_kmh = motion.speed_before(scene, turn.start_s)
    if dropped and speed_kmh is None:
        return evidence
    outcome = _outcome(scene, turn, 0.2 if rough else 0.3, trust_stillness=rough and not dropped)
    severities = if_stopped("severe" if rough or (speed_kmh or 0) >= 20 else "moderate")
    if struck and not dropped and (rough or turn.gradual):
        severities |= {Fate.STOPPED: "severe", Fate.STOOD: "severe"}
    if rough and not dropped:
        severities[Fate.UNKNOWN] = "severe"
        if speed_kmh is None:  # a smooth road can pass for standing still
            severities.setdefault(Fate.STOOD, "moderate")
    return evidence.given(outcome, severities)


def _as_a_fall(
    scene: Scene, evidence: Evidence, turn: Overturn, *, dropped: bool, struck: bool
) -> Evidence:
    down_for_s = turn.up_again_s - turn.down_s
    if down_for_s < (_LYING_S / 2 if turn.lying else _FALLEN_S):
        return evidence
    evidence = replace(evidence, reason=f"The motorcycle fell {_fell_to(evidence.resting_side)}")
    like_a_fall = turn.gradual or turn.rough_s >= _ROUGH_S
    if motion.speeds_before(scene, turn.start_s) or not like_a_fall:
        outcome = _outcome(scene, turn, 0.15, trust_stillness=like_a_fall and not dropped)
    elif scene.must_wait(turn.down_s + _FALLEN_S):
        return evidence.pending()
    else:
        moved = motion.was_shaking(scene, turn.start_s) or turn.rough_s >= 2 * _ROUGH_S
        fate = Fate.STOPPED if moved else Fate.STOOD
        outcome = Outcome(fate, min(turn.down_s + _FALLEN_S, scene.trace.now_s))
    riding = (motion.speed_before(scene, turn.start_s) or 0) >= motion.STANDING_KMH
    former = scene.calibration.former_gravity
    if former and sizes(turn.rest - former) < 0.5 and not riding and turn.rough_s < _ROUGH_S:
        return evidence  # it is being picked up
    if outcome.fate is Fate.STOOD and not (struck or _has_rider(scene, turn.start_s)):
        parked = replace(evidence, reason="The motorcycle tipped over while standing")
        return evidence if dropped else parked.rated("minor", outcome.at_s)
    if outcome.fate is Fate.UNKNOWN and not like_a_fall:
        return evidence
    return evidence.given(outcome, unless_it_drove_on("moderate"))


def _outcome(scene: Scene, turn: Overturn, slowing_g: float, *, trust_stillness: bool) -> Outcome:
    outcome = motion.by_any_means(scene, turn.start_s, slowing_g)
    if outcome.fate is Fate.DROVE_ON and trust_stillness and turn.lying:
        # A receiver that has lost the sky repeats its last speed, and a wheel in the air spins.
        shaking = motion.by_shaking(scene, turn.start_s)
        outcome = shaking if shaking.fate in (Fate.STOPPED, Fate.WAITING) else outcome
    return outcome.not_before(min(turn.down_s + _LYING_S, scene.trace.now_s))


def _has_rider(scene: Scene, time_s: float) -> bool:
    return any(
        block.rider_contacts or block.heart_rate_bpm or block.occupants
        for _, until_s, block in scene.trace.readings
        if time_s - 2 < until_s <= time_s + 1e-6
    )


def _resting_side(scene: Scene, rest: Floats) -> RestingSide | None:
    vertical_g = rest @ scene.up
    if abs(vertical_g) > DOWN_G:
        return "wheels" if vertical_g > 0 else "roof"
    leftward_g = 0 if scene.forward is None else rest @ np.cross(scene.up, scene.forward)
    if abs(leftward_g) < 0.5:
        return None
    return "right" if leftward_g > 0 else "left"  # the side that reads gravity is uppermost


def _fell_to(side: RestingSide | None) -> str:
    return _RESTING[side] if side in ("left", "right") else "over"
