"""Evidence from the slow readings: airbag, speed, rider contacts, vibration and heart rate."""

from collections.abc import Sequence

from crashcall_detection.calibration import Cabin
from crashcall_detection.fusion import motion
from crashcall_detection.fusion.evidence import Evidence, unless_it_drove_on
from crashcall_detection.fusion.motion import COLLAPSE_KMH, Speed
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.trace import taken_from_s
from crashcall_schemas.block import Block

RACING_BPM = 170.0
_THROWN_KMH = 15.0
_STAYS_SLOW_S = 2.0


def calls_for_a_look(block: Block, held: Sequence[Block], cabin: Cabin) -> bool:
    """The screen for slow readings. `held` includes the block."""
    if block.airbag and not (cabin.airbag_was_out(block) and all(b.airbag for b in held)):
        return True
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


def find_airbag(scene: Scene) -> list[Evidence]:
    """Only the change counts: a fired airbag reads as fired until it is replaced."""
    readings = scene.trace.readings
    was_out = scene.calibration.cabin.airbag_was_out(readings[0].block)
    found = []
    for reading in readings:
        if reading.block.airbag and not was_out:
            from_s, until_s = taken_from_s(reading), reading.until_s
            evidence = Evidence(from_s, until_s, "The airbag fired", roughly_timed=True)
            found.append(evidence.rated("severe", until_s))
        was_out = was_out if reading.block.airbag is None else reading.block.airbag
    return found


def find_speed_collapses(scene: Scene) -> list[Evidence]:
    """A crash only where there is no accelerometer to say that the speed is simply wrong."""
    found: list[Evidence] = []
    for early, late in motion.collapses(scene):
        if not found or early.until_s > found[-1].end_s:
            found.append(_weigh_collapse(scene, early, late))
    return found


def _weigh_collapse(scene: Scene, early: Speed, late: Speed) -> Evidence:
    reason = f"Speed fell from {early.kmh:.0f} to {late.kmh:.0f} km/h, faster than brakes can do"
    evidence = Evidence(early.until_s, late.until_s, reason, roughly_timed=True)
    readings = motion.speeds(scene)
    earlier = [s.kmh for s in readings if early.until_s - 2.5 < s.until_s < early.until_s]
    spike = not earlier or min(earlier) < early.kmh - COLLAPSE_KMH / 2
    if spike or scene.trace.known[scene.trace.between(early.until_s - 1, late.until_s)].any():
        return evidence
    until_s = late.until_s + _STAYS_SLOW_S
    if any(s.kmh > late.kmh + 10 for s in readings if late.until_s < s.until_s <= until_s + 0.1):
        return evidence
    if scene.must_wait(until_s):
        return evidence.pending()
    return evidence.rated("moderate", min(until_s, scene.trace.now_s))


def find_shocks(scene: Scene) -> list[Evidence]:
    """The vibration switch trips on any bump, so it counts only along with a racing heart."""
    readings = scene.trace.readings
    racing = [r for r in readings if (r.block.heart_rate_bpm or 0) >= RACING_BPM]
    for shock in (r for r in readings if r.block.vibration):
        for heart in (r for r in racing if -1 <= r.until_s - shock.until_s <= 3):
            reason = f"A shock, and a heart rate of {heart.block.heart_rate_bpm:.0f} bpm"
            evidence = Evidence(shock.from_s, shock.until_s, reason, roughly_timed=True)
            outcome = motion.by_speed(scene, shock.from_s, slowing_g=0.15)
            outcome = outcome.not_before(heart.until_s)
            return [evidence.given(outcome, unless_it_drove_on("moderate"))]
    return []


def rider_thrown(scene: Scene, start_s: float, end_s: float) -> Evidence | None:
    """All contacts lost in a crash at speed. Alone that is a broken wire, or a rider standing."""
    if scene.profile.vehicle != "motorcycle":
        return None
    speed_kmh = motion.speed_before(scene, start_s)
    if not (motion.was_shaking(scene, start_s) if speed_kmh is None else speed_kmh >= _THROWN_KMH):
        return None
    seated = False
    for from_s, until_s, block in scene.trace.readings:
        if block.rider_contacts == 0 and seated and start_s - 1 < until_s and from_s < end_s + 0.5:
            return Evidence(start_s, until_s, "The rider was thrown off").rated("severe", until_s)
        seated = seated if block.rider_contacts is None else block.rider_contacts > 0
    return None
