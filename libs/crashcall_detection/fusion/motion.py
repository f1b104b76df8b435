"""What the vehicle did around a moment: the best witness of whether a jolt was a crash."""

from collections.abc import Iterator

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.facts import Fact, Facts, holding
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.trace import Speed, is_mostly, sizes

STANDING_KMH = 5.0
FAST_KMH = 20.0
COLLAPSE_KMH = 42.0  # lost within a second: 1.2 g, more than brakes can do
_HALT_KMH = 22.0  # a severe crash, with its rebound
_UNFELT_KMH = 12.0  # more than the brakes take in the rest of that second
LAG_S = 2.0  # of a satellite receiver's speed
_LONGEST_WAIT_S = 20.0
_SETTLE_S = 10.0
_AT_ONCE_S = 3.0
_SILENT_S = 4.0
_STILL_G = 0.012
_QUIVER_G = 0.02
_IDLING_G = 0.08  # more than this is a smoother road, not a stop

Course = tuple[Facts, bool]  # and whether later data may add to them


def course(scene: Scene, time_s: float) -> Course:
    earlier = speeds_before(scene, time_s)
    moving = was_moving(scene, time_s)
    facts = holding(
        time_s,
        {
            "moving": moving,
            "stood": not moving,
            "fast": bool(earlier) and earlier[-1] >= FAST_KMH,
            "no_speed": not earlier,
        },
    )
    if not moving:
        return facts, False
    if not earlier:
        after, waiting = _by_shaking(scene, time_s)
        return facts | after, waiting
    gently, waiting = _by_speed(scene, time_s, earlier[-1], "stopped", 0.15)
    sharply, _ = _by_speed(scene, time_s, earlier[-1], "stopped_fast", 0.3)
    sharply.pop("drove_on", None)
    return facts | sharply | gently, waiting


def speeds_before(scene: Scene, time_s: float) -> list[float]:
    return [s.kmh for s in scene.trace.speeds if time_s - 3.5 < s.until_s <= time_s + 1e-6]


def speed_before(scene: Scene, time_s: float) -> float | None:
    earlier = speeds_before(scene, time_s)
    return earlier[-1] if earlier else None


def was_moving(scene: Scene, time_s: float) -> bool:
    """By the speed, or else by the road's shaking. True also if there is no telling."""
    if earlier := speeds_before(scene, time_s):
        return max(earlier) >= STANDING_KMH
    # A two-wheeler gets under way in a second, and quivers on its stand.
    lately_s, still_g = (1.0, _QUIVER_G) if scene.build.two_wheeler else (2.5, _STILL_G)
    shake_g = scene.shake_between(time_s - lately_s, time_s - 0.1)
    return shake_g is None or shake_g > still_g


def _by_speed(scene: Scene, time_s: float, kmh: float, stop: Fact, slowing_g: float) -> Course:
    """Whether the vehicle came to a stop from this moment, losing speed at least this fast."""
    last = Speed(time_s, time_s, kmh)
    for speed in scene.trace.speeds:
        if speed.until_s <= time_s + 1e-6:
            continue
        # Across a gap in the log, a stop may have taken any time at all.
        if last.kmh - speed.kmh > 25 and _broken(scene, last.from_s, speed.from_s):
            break
        slowed_kmh = slowing_g * KMH_PER_G_S * (speed.from_s - time_s - LAG_S)
        if speed.kmh < STANDING_KMH:
            return {stop: speed.until_s}, False
        if slowed_kmh > 0 and speed.kmh > kmh - slowed_kmh:
            return {"drove_on": speed.until_s}, False
        last = speed
    return _wait(scene, min(last.until_s + _SILENT_S, time_s + _LONGEST_WAIT_S))


def _by_shaking(scene: Scene, time_s: float) -> Course:
    """The same without speed. A hand that puts a phone down would pass for a stop."""
    if scene.profile.unit == "phone":
        return {}, False
    facts, waiting = stillness(scene, time_s)
    if at_s := facts.get("still"):
        return holding(at_s, {"stopped": True, "stopped_fast": at_s <= time_s + _AT_ONCE_S}), False
    if waiting:
        return {}, True
    at_s = min(time_s + _SETTLE_S, scene.trace.now_s)
    shook_on = scene.shake_between(time_s + _AT_ONCE_S, at_s) is not None
    return {"drove_on" if shook_on else "silent": at_s}, False


def stillness(scene: Scene, time_s: float) -> Course:
    """A vehicle that stops no longer shakes, whatever its receiver or a spinning wheel says."""
    before_g = scene.shake_between(time_s - 2.5, time_s - 0.2)
    still_g = min(max(_STILL_G, (before_g or 0) / 2), _IDLING_G)
    calm = scene.shake_g < still_g
    for half_seconds in range(3, int(2 * _SETTLE_S) + 1):
        until_s = time_s + half_seconds / 2
        if until_s > scene.trace.now_s + 1e-6:
            return {}, not scene.final
        if is_mostly(calm[scene.cells(until_s - 1, until_s)]) and scene.trace.is_sampled(
            until_s - 1, until_s
        ):
            return {"still": until_s}, False
    return {}, False


def speed_jump(scene: Scene, time_s: float, felt_kmh: float) -> Course:
    """Whether the speed shows a crash at this moment, which the samples may have understated."""
    unbraked = _was_unbraked(scene, time_s)
    for early, late in steps(scene):
        if not (time_s < late.until_s and late.from_s <= time_s + LAG_S):
            continue
        # Brakes could halt a slow vehicle in a second too, but the unit would have felt them.
        slower_kmh, faster_kmh = sorted((early.kmh, late.kmh))
        step_kmh = (faster_kmh - slower_kmh) / max(1, late.until_s - early.until_s - 0.2)
        unfelt = step_kmh >= max(_HALT_KMH, felt_kmh + _UNFELT_KMH)
        halted_or_shunted = unbraked and unfelt and slower_kmh < faster_kmh / 3
        steady = abs(early.kmh - (speed_before(scene, time_s) or 0)) < STANDING_KMH
        if is_collapse(early, late) or (halted_or_shunted and steady):
            return {"speed_jump": late.until_s}, False
    if unbraked and (halted_s := _halted_unfelt_s(scene, time_s, felt_kmh)):
        return {"speed_jump": halted_s}, False
    return {}, bool(scene.trace.speeds) and scene.must_wait(time_s + LAG_S + 1)


def _halted_unfelt_s(scene: Scene, time_s: float, felt_kmh: float) -> float | None:
    """A receiver may spread a halt over two readings. Brakes could too, but they would be felt."""
    later = (s for s in scene.trace.speeds if time_s < s.until_s and s.from_s <= time_s + LAG_S)
    halt = next((speed for speed in later if speed.kmh < STANDING_KMH), None)
    if halt is None or _broken(scene, time_s - 1, halt.until_s):
        return None
    before, after = scene.mean(time_s - 2.5, time_s - 0.25), scene.mean(time_s + 0.3, halt.until_s)
    if before is None or after is None or not scene.trace.unbroken(time_s, halt.until_s):
        return None
    braked_kmh = float(sizes(after - before)) * (halt.until_s - time_s) * KMH_PER_G_S
    lost_kmh = min(speeds_before(scene, time_s), default=0) - halt.kmh - braked_kmh
    return halt.until_s if lost_kmh >= max(_HALT_KMH, felt_kmh) + _UNFELT_KMH else None


def _was_unbraked(scene: Scene, time_s: float) -> bool:
    earlier, late = scene.mean(time_s - 2.5, time_s - 1.5), scene.mean(time_s - 0.6, time_s - 0.25)
    return earlier is not None and late is not None and bool(sizes(late - earlier) < 0.15)


def steps(scene: Scene) -> Iterator[tuple[Speed, Speed]]:
    """Each speed reading, after the one that came about a second before it."""
    readings, first = scene.trace.speeds, 0
    for index, late in enumerate(readings):
        while first + 1 < index and readings[first + 1].until_s <= late.until_s - 0.95:
            first += 1
        early = readings[first]
        if abs(early.kmh - late.kmh) >= FAST_KMH and not _broken(scene, early.until_s, late.from_s):
            yield early, late


def is_collapse(early: Speed, late: Speed) -> bool:
    return early.kmh - late.kmh >= COLLAPSE_KMH * max(1, late.until_s - early.until_s)


def _broken(scene: Scene, from_s: float, until_s: float) -> bool:
    return scene.trace.broken(from_s - 1e-6, until_s + 1e-6)


def _wait(scene: Scene, until_s: float) -> Course:
    if scene.must_wait(until_s):
        return {}, True
    return {"silent": min(until_s, scene.trace.now_s)}, False
