"""Decides whether a pulse was a blow to the vehicle, and how bad.

A clear pulse is believed at once. One that a glitch, a pothole or a loose unit could also have
made needs a second witness, which is usually the speed.
"""

from dataclasses import replace

from crashcall_detection.fusion import motion
from crashcall_detection.fusion.evidence import Evidence, if_stopped, unless_it_drove_on
from crashcall_detection.fusion.flights import HEAVY_S, Flight
from crashcall_detection.fusion.motion import Fate, Outcome
from crashcall_detection.fusion.pulses import COARSE_S, PAUSE_S, SEVERE_KMH, Pulse
from crashcall_detection.fusion.scene import Scene
from crashcall_schemas.events import Severity

MODERATE_KMH = 8.0
_KNOCK_KMH = 5.5
_LIGHT_KMH = 12.0  # up to here, a vehicle that drives on was only knocked
_BY_HAND_G = 3.5  # the most that a hand, or a swinging mount, gives a unit
_SWERVE_G = 1.8  # full grip, with a rough road on top
_AFTERMATH_S = 0.5
_STUCK_S = 0.4
_SIDES = {
    "front": "Frontal impact",
    "rear": "Rear impact",
    "left": "Impact on the left side",
    "right": "Impact on the right side",
    None: "Impact",
}


def weigh_pulse(scene: Scene, pulse: Pulse, flights: list[Flight]) -> Evidence:
    evidence = Evidence(pulse.start_s, pulse.end_s, describe(pulse), pulse=pulse)
    falls = [flight for flight in flights if flight.explains(pulse.start_s)]
    if pulse.peak_g < _BY_HAND_G and any(f.left_it_loose(pulse.start_s) for f in flights):
        return replace(evidence, pulse=None)
    if falls:
        weighed = _after_a_fall(scene, evidence, pulse, max(fall.fall_kmh for fall in falls))
    elif _looks_electrical(scene, pulse):
        weighed = _as_a_glitch(scene, evidence, pulse)
    elif pulse.severe_s is not None:
        weighed = _as_severe(scene, evidence, pulse, pulse.severe_s)
    elif pulse.likely_kmh >= SEVERE_KMH and pulse.samples > 3 and pulse.one_way:
        ended = not scene.must_wait(pulse.end_s + 0.02)
        weighed = evidence.rated("severe", pulse.end_s + 0.02) if ended else evidence
    elif scene.must_wait(pulse.end_s + _AFTERMATH_S):
        weighed = evidence
    else:
        weighed = _as_lesser(scene, evidence, pulse)
    if weighed.severity:
        weighed = replace(weighed, impact=True, pulse=pulse)
    return weighed.pending() if scene.must_wait(pulse.end_s + _AFTERMATH_S) else weighed


def describe(pulse: Pulse) -> str:
    bound = "at least " if pulse.clipped or pulse.incomplete else ""
    change = f"speed changed by {bound}{pulse.delta_v_kmh:.0f} km/h"
    return f"{_SIDES[pulse.direction]}: {change}, peak {pulse.peak_g:.0f} g"


def _is_coarse(pulse: Pulse) -> bool:
    return pulse.loud_s > COARSE_S * pulse.samples


def _may_be_stuck(pulse: Pulse) -> bool:
    return pulse.square and pulse.top.at_full_scale


def _jumps_to_a_high_rail(pulse: Pulse) -> bool:
    """A crash can fill a low range from one sample to the next, but hardly 16 g."""
    return _may_be_stuck(pulse) and pulse.top.limit_g > 15


def _looks_electrical(scene: Scene, pulse: Pulse) -> bool:
    if (pulse.square and pulse.top.flat_axes == 3) or (
        _may_be_stuck(pulse) and pulse.loud_s > _STUCK_S
    ):
        return True
    if _jumps_to_a_high_rail(pulse) and pulse.samples <= 3:
        return True
    if scene.final and pulse.incomplete and not pulse.square and pulse.samples > 1:
        return False  # brief only because the unit died
    too_brief = pulse.loud_s < (0.035 if pulse.square else 0.025)
    return too_brief and (pulse.samples <= 3 or pulse.severe_s is None)


def _as_a_glitch(scene: Scene, evidence: Evidence, pulse: Pulse) -> Evidence:
    evidence = replace(evidence, pulse=None)
    if pulse.delta_v_kmh < MODERATE_KMH or pulse.loud_s > _STUCK_S:
        return evidence
    outcome = motion.by_collapse(scene, pulse.start_s)
    could_be_real = pulse.loud_s >= HEAVY_S and pulse.top.flat_axes < 3
    if outcome.fate is Fate.UNKNOWN and could_be_real:
        outcome = motion.by_speed(scene, pulse.start_s, slowing_g=0.5)
    return evidence.given(outcome, if_stopped(_by_size(pulse)))


def _after_a_fall(scene: Scene, evidence: Evidence, pulse: Pulse, fall_kmh: float) -> Evidence:
    heavy = pulse.width_s >= HEAVY_S
    beyond_a_bounce = pulse.delta_v_kmh > 1.5 * fall_kmh + 8 and pulse.loud_s > 0.035
    if pulse.severe_s is not None and pulse.samples >= 3 and (heavy or beyond_a_bounce):
        return evidence.rated("severe", pulse.severe_s)
    if scene.must_wait(pulse.end_s + PAUSE_S) or pulse.sharp_kmh < MODERATE_KMH:
        return evidence
    if not (heavy and pulse.one_way):
        return evidence.given(motion.by_collapse(scene, pulse.start_s), if_stopped(_by_size(pulse)))
    outcome = motion.by_speed(scene, pulse.start_s, slowing_g=0.3)
    severities = if_stopped("moderate")
    if pulse.delta_v_kmh > _LIGHT_KMH + MODERATE_KMH / 2 or _stayed_in_place(scene, pulse):
        severities[Fate.UNKNOWN] = "moderate"
    return evidence.given(outcome.not_before(pulse.end_s), severities)


def _as_severe(scene: Scene, evidence: Evidence, pulse: Pulse, severe_s: float) -> Evidence:
    if pulse.samples <= 2 and pulse.vertical_kmh > pulse.delta_v_kmh:  # one glimpse of a pothole?
        return evidence.given(motion.by_speed(scene, pulse.start_s, 0.3), if_stopped("severe"))
    if not _may_be_stuck(pulse) or _vibration_switch_agrees(scene, pulse):
        return evidence.rated("severe", severe_s)
    if scene.must_wait(pulse.end_s + 0.02):
        return evidence
    if not _jumps_to_a_high_rail(pulse):
        return evidence.rated("severe", pulse.end_s + 0.02)
    outcome = motion.by_speed(scene, pulse.start_s, 0.15).not_before(pulse.end_s)
    return evidence.given(outcome, unless_it_drove_on("severe"))


def _as_lesser(scene: Scene, evidence: Evidence, pulse: Pulse) -> Evidence:
    seen_s = min(pulse.end_s + _AFTERMATH_S, scene.trace.now_s)
    outcome = motion.by_speed(scene, pulse.start_s, 0.15).not_before(seen_s)
    recordable = (
        pulse.sharp_kmh >= MODERATE_KMH
        or pulse.delta_v_kmh >= _LIGHT_KMH
        or (pulse.clipped and pulse.loud_s >= HEAVY_S)
    )
    slight = pulse.sudden_kmh < _LIGHT_KMH or pulse.samples <= 2
    from_below = slight and pulse.vertical_kmh > pulse.sudden_kmh
    loose = not _stayed_in_place(scene, pulse)
    swerve = pulse.peak_g < _SWERVE_G and pulse.sharp_kmh < MODERATE_KMH
    if swerve or (loose and pulse.peak_g < _BY_HAND_G):
        return evidence
    if from_below or not pulse.one_way or (loose and slight and pulse.width_s < HEAVY_S):
        scraped = pulse.delta_v_kmh >= MODERATE_KMH and not (from_below or loose)
        if not (scraped or (recordable and pulse.sudden_kmh >= 0.75 * MODERATE_KMH)):
            return evidence
        prompt = motion.by_speed(scene, pulse.start_s, 0.3).not_before(seen_s)
        return evidence.given(prompt, if_stopped("moderate"))
    if not recordable:
        knock = pulse.sudden_kmh >= _KNOCK_KMH and pulse.samples >= 3 and not loose
        return evidence.rated("minor", seen_s) if knock else evidence
    evidence = _as_recordable(evidence, pulse, outcome, seen_s, doubted=loose)
    if pulse.clipped or _is_coarse(pulse):  # the speed may show what the sensor could not
        return evidence.given(motion.by_collapse(scene, pulse.start_s), if_stopped("severe"))
    return evidence


def _as_recordable(
    evidence: Evidence, pulse: Pulse, outcome: Outcome, seen_s: float, *, doubted: bool
) -> Evidence:
    light = pulse.delta_v_kmh < _LIGHT_KMH
    severities = unless_it_drove_on("moderate")
    if pulse.samples <= 2 or doubted:
        if light and pulse.samples == 1:  # perhaps one glimpse of a slammed door
            severities |= {Fate.STOOD: "minor", Fate.UNKNOWN: "minor"}
        return replace(evidence, impact=not (light or doubted)).given(outcome, severities)
    evidence = replace(evidence, impact=True)
    if light or pulse.sudden_kmh < MODERATE_KMH:
        if pulse.sudden_kmh >= _KNOCK_KMH:
            severities[Fate.DROVE_ON] = "minor"
        return evidence.given(outcome, severities)
    return evidence.rated("moderate", seen_s)


def _stayed_in_place(scene: Scene, pulse: Pulse) -> bool:
    """False if the unit turned or flew afterwards. Braking leaves the vertical as it was."""
    after = scene.typical(pulse.end_s + 0.1, pulse.end_s + _AFTERMATH_S)
    return after is None or bool(after @ pulse.up > 0.7)


def _vibration_switch_agrees(scene: Scene, pulse: Pulse) -> bool:
    return any(
        block.vibration and from_s <= pulse.end_s + 0.2 and until_s >= pulse.start_s
        for from_s, until_s, block in scene.trace.readings
    )


def _by_size(pulse: Pulse) -> Severity:
    return "severe" if pulse.delta_v_kmh >= SEVERE_KMH else "moderate"
