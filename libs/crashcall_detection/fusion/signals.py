"""Events in the slow readings: airbag, speed, rider contacts, vibration and heart rate."""

from bisect import bisect_left
from collections.abc import Sequence

from crashcall_detection.calibration import Cabin
from crashcall_detection.fusion import motion
from crashcall_detection.fusion.facts import Event, Facts, holding
from crashcall_detection.fusion.motion import COLLAPSE_KMH
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.shape import BROAD_S
from crashcall_detection.fusion.trace import Speed, taken_from_s
from crashcall_schemas.block import Block

RACING_BPM = 170.0
_THROWN_KMH = 15.0
_STAYS_SLOW_S = 2.0
_FLUNG_G = 4.0
_MAX_EVENTS = 6


def airbag_is_news(block: Block, held: Sequence[Block], cabin: Cabin) -> bool:
    """For a block whose airbag reads as fired. `held` includes the block."""
    earlier = (b.airbag for b in reversed(held) if b is not block and b.airbag is not None)
    return not next(earlier, cabin.airbag_was_out(block))


def calls_for_a_look(block: Block, held: Sequence[Block]) -> bool:
    """The screen for the other slow readings."""
    if (block.heart_rate_bpm or 0) >= RACING_BPM and any(b.vibration for b in held):
        return True
    if block.vibration and any((b.heart_rate_bpm or 0) >= RACING_BPM for b in held):
        return True
    if block.speed_kmh is not None:
        too_fast_kmh = block.speed_kmh + COLLAPSE_KMH
        for earlier in held:
            if (earlier.speed_kmh or 0) >= too_fast_kmh and block.time_s < earlier.time_s + 2.5:
                return True
    return False


def find_all(scene: Scene) -> list[Event]:
    return _airbags(scene)[-_MAX_EVENTS:] + _speed_collapses(scene) + _shocks(scene)


def _airbags(scene: Scene) -> list[Event]:
    """Only the change counts: a fired airbag reads as fired until it is replaced."""
    readings = scene.trace.readings
    was_out = scene.calibration.cabin.airbag_was_out(readings[0].block)
    found = []
    for reading in readings:
        if reading.block.airbag and not was_out:
            from_s, until_s = taken_from_s(reading), reading.until_s
            facts: Facts = {"airbag": until_s}
            found.append(Event(from_s, until_s, "The airbag fired", facts, roughly_timed=True))
        was_out = was_out if reading.block.airbag is None else reading.block.airbag
    return found


def _speed_collapses(scene: Scene) -> list[Event]:
    found: list[Event] = []
    for early, late in motion.steps(scene):
        if motion.is_collapse(early, late) and (not found or early.until_s > found[-1].end_s):
            found.append(_collapse(scene, early, late))
    return found


def _collapse(scene: Scene, early: Speed, late: Speed) -> Event:
    """An accelerometer says that the speed is simply wrong, unless it can have missed the crash."""
    trace, until_s = scene.trace, late.until_s + _STAYS_SLOW_S
    earlier = [s.kmh for s in trace.speeds if early.until_s - 2.5 < s.until_s < early.until_s]
    later = [s.kmh for s in trace.speeds if late.until_s < s.until_s <= until_s + 0.1]
    spike = min(earlier, default=0) < early.kmh - COLLAPSE_KMH / 2
    sampled = trace.known[trace.between(early.until_s - 1, late.until_s)].any()
    felt_g = scene.size_g[scene.cells(early.until_s - 2, late.until_s)]
    flung = scene.profile.unit == "phone" and felt_g.max(initial=0) > _FLUNG_G
    refuted = sampled and not (flung or _fell_between_samples(scene, early, late))
    believed = not (spike or refuted or max(later, default=0) > late.kmh + 10)
    unfinished = believed and scene.must_wait(until_s)
    facts = holding(min(until_s, trace.now_s), {"speed_collapse": believed and not unfinished})
    reason = f"Speed fell from {early.kmh:.0f} to {late.kmh:.0f} km/h, faster than brakes can do"
    return Event(early.until_s, late.until_s, reason, facts, unfinished, roughly_timed=True)


def _fell_between_samples(scene: Scene, early: Speed, late: Speed) -> bool:
    """Slow snapshots can miss a whole pulse, but they do show that the road's shaking has ended."""
    trace, until_s = scene.trace, late.until_s + _STAYS_SLOW_S
    if trace.step_s[trace.between(early.until_s - 1, late.until_s)].max() < BROAD_S + 1e-6:
        return False
    before_g = scene.shake_between(early.until_s - 3, early.until_s - 1)
    after_g = scene.shake_between(until_s - 1, until_s)
    ended = before_g is not None and after_g is not None and after_g < before_g / 2
    return ended or scene.must_wait(until_s)


def _shocks(scene: Scene) -> list[Event]:
    """The vibration switch trips on any bump, so it counts only along with a racing heart."""
    readings = scene.trace.readings
    racing = [r for r in readings if (r.block.heart_rate_bpm or 0) >= RACING_BPM]
    for shock in (r for r in readings if r.block.vibration):
        first = bisect_left(racing, shock.until_s - 1, key=lambda reading: reading.until_s)
        if first < len(racing) and (heart := racing[first]).until_s <= shock.until_s + 3:
            reason = f"A shock, and a heart rate of {heart.block.heart_rate_bpm:.0f} bpm"
            facts: Facts = {"shock": heart.until_s}
            return [Event(shock.from_s, shock.until_s, reason, facts, roughly_timed=True)]
    return []


def rider_thrown(scene: Scene, start_s: float, end_s: float) -> Event | None:
    """All contacts lost in a crash at speed. Alone that is a broken wire, or a rider standing."""
    if not scene.build.two_wheeler:
        return None
    speed_kmh = motion.speed_before(scene, start_s)
    if not (motion.was_moving(scene, start_s) if speed_kmh is None else speed_kmh >= _THROWN_KMH):
        return None
    seated = False
    for from_s, until_s, block in scene.trace.readings:
        if block.rider_contacts == 0 and seated and start_s - 1 < until_s and from_s < end_s + 0.5:
            return Event(start_s, until_s, "The rider was thrown off", {"thrown": until_s})
        seated = seated if block.rider_contacts is None else block.rider_contacts > 0
    return None
