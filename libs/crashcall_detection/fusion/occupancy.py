"""Who was aboard. A vehicle counts as occupied unless there is good reason to think not."""

from crashcall_detection.fusion import motion
from crashcall_detection.fusion.facts import Event
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.signals import RACING_BPM

_COUNT_HOLDS_S = 600.0
_NO_PULSE_S = 2.5  # at least this long without one before the impact,
_PULSE_REMEMBERED_S = 30.0  # and none remembered from this long before
_DRIVING_SHAKE_G = 0.04


def occupants(scene: Scene, time_s: float) -> int | None:
    """As last counted before the impact, since a seat also empties when someone is thrown out."""
    counts = [r for r in scene.trace.readings if r.block.occupants is not None]
    own = [r.block.occupants or 0 for r in counts if r.from_s <= time_s < r.until_s]
    earlier = [(r.block.occupants, r.block.time_s) for r in counts if r.until_s <= time_s + 1e-6]
    count, counted_s = earlier[-1] if earlier else scene.calibration.cabin[:2]
    fresh = abs(scene.trace.unit_time_s(time_s) - counted_s) < _COUNT_HOLDS_S
    return max([count, *own] if count is not None and fresh else own, default=None)


def has_rider(scene: Scene, time_s: float) -> bool:
    return any(
        block.rider_contacts or block.heart_rate_bpm or block.occupants
        for _, until_s, block in scene.trace.readings
        if time_s - 2 < until_s <= time_s + 1e-6
    )


def parked_and_empty(scene: Scene, time_s: float) -> bool:
    until_now = [r for r in scene.trace.readings if r.from_s <= time_s + 1e-6]
    if any(r.block.heart_rate_bpm or r.block.rider_contacts for r in until_now):
        return False
    count = occupants(scene, time_s)
    empty = _belt_was_empty(scene, time_s) if count is None else count == 0
    speeds_kmh = motion.speeds_before(scene, time_s) or [
        r.block.speed_kmh for r in until_now if r.block.speed_kmh is not None
    ]
    if speeds_kmh:
        return empty and max(speeds_kmh) < motion.STANDING_KMH
    return empty and (scene.shake_between(time_s - 2.5, time_s - 0.2) or 0) < _DRIVING_SHAKE_G


def _belt_was_empty(scene: Scene, time_s: float) -> bool:
    pulse_s = scene.calibration.cabin.pulse_s
    if pulse_s is not None and scene.trace.unit_time_s(time_s) - pulse_s < _PULSE_REMEMBERED_S:
        return False
    return any(
        block.heart_rate_bpm == 0 and from_s <= time_s - _NO_PULSE_S
        for from_s, _, block in scene.trace.readings
    )


def distress(scene: Scene, time_s: float) -> Event | None:
    """A heart that races or falls silent after the impact. A calm one never lowers severity."""
    rates = [(r.until_s, r.block.heart_rate_bpm) for r in scene.trace.readings]
    earlier = [bpm for at_s, bpm in rates if bpm is not None and at_s <= time_s]
    for at_s, bpm in rates:
        if bpm is None or not time_s < at_s <= time_s + 4:
            continue
        if bpm >= RACING_BPM:
            reason = f"Heart rate of {bpm:.0f} bpm after the impact"
        elif bpm == 0 and any(earlier):
            reason = "The belt has read no pulse since the impact"
        else:
            continue
        return Event(time_s, time_s, reason, {"distress": at_s})
    return None
