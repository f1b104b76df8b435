"""Turns the measurements of a blow into facts."""

from crashcall_detection.fusion import hold, motion
from crashcall_detection.fusion.blows import CLICK_G, CUT_OFF_G, Blow
from crashcall_detection.fusion.facts import Event, Facts, Measure, holding
from crashcall_detection.fusion.flights import Flight
from crashcall_detection.fusion.hold import Hold
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.shape import BROAD_S
from crashcall_detection.fusion.trace import sizes
from crashcall_detection.fusion.velocity import SEVERE_KMH

_FIRM_KMH = 8.0  # within 150 ms, where 49 CFR 563 starts to record
_STRONG_KMH = 12.0
_VIOLENT_KMH, _VIOLENT_G = 30.0, 15.0  # beyond any arm or fairground ride
_SWERVE_G = 1.8  # full grip, with a rough road on top
_KEPT_SHARE = 0.65
_CHANCE_KMH_PER_G = 7.5  # six standard deviations of white noise, summed over 300 ms
_CHANCE_PEAK = 5.0
_HIGH_RAIL_G = 15.0  # a crash can fill a lower range from one sample to the next
_FLEW_S = 0.55  # a fall of 1.5 m, which no cab has room for
_AFTERMATH_S = 0.5
_SIDES = {
    "front": "Frontal impact",
    "rear": "Rear impact",
    "left": "Impact on the left side",
    "right": "Impact on the right side",
    None: "Impact",
}


def as_event(scene: Scene, blow: Blow, flights: list[Flight]) -> Event:
    change, shape = blow.change, blow.shape
    held = hold.hold_at(scene, flights, blow)
    air_s = max((f.air_s for f in flights if -0.3 < blow.foot_s - f.end_s < 0.4), default=0.0)
    facts = _at_once(scene, blow, held) | _soundness(scene, blow)
    unfinished = scene.must_wait(blow.end_s + _AFTERMATH_S)
    if not unfinished:
        facts |= _afterwards(scene, blow, air_s)
    lower_bound = shape.clipped or blow.open_ended or blow.holed or scene.lower_bound
    figures = Measure(change.level_kmh, blow.direction, shape.peak_g, shape.clipped, lower_bound)
    reason = _worded(blow, lower_bound, air_s)
    notable = not {"knock", "firm", "hard", "thud"}.isdisjoint(facts)
    unfinished &= _may_count(scene, blow)
    return Event(blow.start_s, blow.end_s, reason, facts, unfinished, notable, measure=figures)


def _may_count(scene: Scene, blow: Blow) -> bool:
    """A pothole that is over needs no watching."""
    change = blow.change
    sizeable = change.sudden_kmh >= 0.8 * scene.build.knock_kmh or change.whole_kmh >= _STRONG_KMH
    return blow.open_ended or sizeable or _is_sizeable(blow)


def _at_once(scene: Scene, blow: Blow, held: Hold) -> Facts:
    """What a severe verdict needs, which must not wait."""
    change, shape = blow.change, blow.shape
    unseen = shape.clipped or shape.coarse or scene.lower_bound or not blow.broad
    facts = holding(
        blow.start_s,
        {
            "attached": held is Hold.ATTACHED,
            "no_drop": held is not Hold.DROPPED,
            "push": _is_a_push(scene, blow),
            "understated": unseen and _is_sizeable(blow) and not shape.stuck,
        },
    )
    glimpsed_bump = shape.samples <= 2 and change.vertical_kmh > change.level_kmh
    if blow.severe_s is not None and not glimpsed_bump:
        facts["hard"] = blow.severe_s
    elif blow.likely_kmh >= SEVERE_KMH > change.level_kmh and not scene.must_wait(
        blow.end_s + 0.02
    ):
        facts["hard"] = blow.end_s + 0.02
    swung = shape.coarse or (blow.spin_dps or 0) > hold.SPUN_DPS  # an arm turns what it swings
    beyond_a_ride = (
        blow.broad
        and not swung
        and (change.sudden_kmh >= _VIOLENT_KMH or (shape.clipped and "hard" in facts))
    )
    if beyond_a_ride or (change.whole_kmh >= SEVERE_KMH and shape.peak_g >= _VIOLENT_G):
        facts["violent"] = facts.get("hard", blow.end_s)
    return facts


def _is_a_push(scene: Scene, blow: Blow) -> bool:
    """It is not given back, and it is more than the shaking before it adds up to by chance."""
    kmh = blow.change.level_kmh
    return blow.change.kept_kmh >= _KEPT_SHARE * kmh and (
        kmh >= SEVERE_KMH or _stands_out(scene, blow)
    )


def _stands_out(scene: Scene, blow: Blow) -> bool:
    """Slow snapshots of a vibration add up to more, but they are no higher than it is."""
    shake_g = scene.shake_between(blow.start_s - 2.5, blow.start_s - 0.2) or 0
    enough = blow.change.level_kmh >= _CHANCE_KMH_PER_G * shake_g
    return enough and blow.level_peak_g >= _CHANCE_PEAK * shake_g


def _is_sizeable(blow: Blow) -> bool:
    """A loose unit's click against the dashboard is mostly over between two samples."""
    shape = blow.shape
    click = shape.peak_g >= CLICK_G and blow.level_peak_g >= shape.peak_g / 2  # not from below
    return blow.change.sudden_kmh >= _FIRM_KMH or shape.clipped or click


def _afterwards(scene: Scene, blow: Blow, air_s: float) -> Facts:
    change, shape = blow.change, blow.shape
    kmh, sudden_kmh, glimpsed = change.level_kmh, change.sudden_kmh, _is_glimpsed(blow)
    swerve = shape.peak_g < _SWERVE_G and change.sharp_kmh < _FIRM_KMH and not scene.build.heavy
    recordable = change.sharp_kmh >= _FIRM_KMH or kmh >= _STRONG_KMH
    recordable |= shape.clipped and shape.loud_s >= BROAD_S
    door = shape.samples == 1 and kmh < _STRONG_KMH and not motion.was_moving(scene, blow.start_s)
    return holding(
        min(blow.end_s + _AFTERMATH_S, scene.trace.now_s),
        {
            "knock": sudden_kmh >= scene.build.knock_kmh
            and not swerve
            and (recordable or not glimpsed),
            "firm": recordable and sudden_kmh >= 0.75 * _FIRM_KMH and not (swerve or door),
            "strong": kmh >= _STRONG_KMH and sudden_kmh >= _FIRM_KMH and not glimpsed,
            "fierce": shape.peak_g >= _VIOLENT_G,
            "thud": change.whole_kmh >= _STRONG_KMH,
            "slam": change.whole_kmh >= SEVERE_KMH and (air_s > 0 or not glimpsed),
            "level": sudden_kmh >= change.vertical_kmh
            or (sudden_kmh >= _STRONG_KMH and not glimpsed),
            "broad": blow.broad,
            "stayed": hold.stayed(scene, blow.start_s, blow.end_s),
            "flew": air_s >= _FLEW_S,
            "cut_off": _is_cut_off(blow),
        },
    )


def _is_glimpsed(blow: Blow) -> bool:
    """So few samples may be snapshots of a pothole, unless both show the same hard, level push."""
    change, shape = blow.change, blow.shape
    plain = shape.peak_g >= CLICK_G and change.vertical_kmh < change.level_kmh / 2
    return shape.samples <= (1 if plain else 2)


def _is_cut_off(blow: Blow) -> bool:
    """The data ends in a level push that no kerb gives. A pothole's is mostly vertical."""
    (level_g, vertical_g), shape = blow.last_g, blow.shape
    fault = shape.stuck or (shape.square and shape.top.flat_axes == 3)
    pushed = level_g >= CUT_OFF_G or blow.change.sudden_kmh >= _FIRM_KMH
    return blow.open_ended and pushed and level_g > 1.5 * vertical_g and not fault


def _soundness(scene: Scene, blow: Blow) -> Facts:
    """A pulse that a fault in the sensor could have made needs a second witness."""
    shape = blow.shape
    if shape.stuck or (shape.brief and (shape.samples <= 3 or blow.severe_s is None)):
        return {}
    all_axes = shape.square and shape.top.flat_axes == 3
    if not (shape.railed or all_axes) or _switch_agrees(scene, blow):
        return {"sound": blow.start_s}
    high = shape.top.limit_g > _HIGH_RAIL_G
    if scene.must_wait(blow.end_s + 0.02) or (high and shape.samples <= 3):
        return {}
    if not (high or all_axes):
        return {"sound": blow.end_s + 0.02}
    if shape.samples > 3 and _set_it_sliding(scene, blow):
        return {"sound": blow.end_s + 0.3}
    course, _ = motion.course(scene, blow.start_s)
    vouched_s = [course[fate] for fate in ("stopped", "stood", "silent") if fate in course]
    return {"sound": max(blow.end_s, min(vouched_s))} if vouched_s and not all_axes else {}


def _set_it_sliding(scene: Scene, blow: Blow) -> bool:
    """After a fault, the unit reads what it read before."""
    before = scene.mean(blow.start_s - 0.3, blow.start_s - 0.02)
    after = scene.mean(blow.end_s + 0.02, blow.end_s + 0.3)
    if before is None or after is None or scene.must_wait(blow.end_s + 0.3):
        return False
    return bool(sizes(after - before) > 0.2)


def _switch_agrees(scene: Scene, blow: Blow) -> bool:
    return any(
        block.vibration and from_s <= blow.end_s + 0.2 and until_s >= blow.start_s
        for from_s, until_s, block in scene.trace.readings
    )


def _worded(blow: Blow, lower_bound: bool, air_s: float) -> str:
    change, bound = blow.change, "at least " * lower_bound
    kind, kmh = _SIDES[blow.direction], change.level_kmh
    if change.whole_kmh > 1.5 * kmh:
        kind = f"Hard landing after {air_s:.1f} s in the air" if air_s else "Blow from below"
        kmh = change.whole_kmh
    return f"{kind}: speed changed by {bound}{kmh:.0f} km/h, peak {blow.shape.peak_g:.0f} g"
