"""Gathers every rule's evidence, groups it into crashes, and words the verdicts."""

from dataclasses import replace

from crashcall_detection.findings import SAME_CRASH_S, Verdict
from crashcall_detection.fusion import motion, occupancy, signals
from crashcall_detection.fusion.evidence import Evidence
from crashcall_detection.fusion.flights import find_flights, weigh_flight
from crashcall_detection.fusion.impacts import weigh_pulse
from crashcall_detection.fusion.overturns import find_overturns, weigh_overturn
from crashcall_detection.fusion.pulses import find_pulses
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.soft_stops import find_soft_stops
from crashcall_schemas.events import SEVERITY_RANK

_LATE_FRAME_S = 4.0  # how long a lesser verdict waits for a missing frame
_HISTORY_S = 2.0  # what the rules need before an event
_SAME_MOMENT_S = 0.3
_MAX_IMPACTS_NAMED = 3


def judge(scene: Scene, *, cut_short: bool) -> tuple[list[tuple[Verdict, float]], bool]:
    """Each crash with the time its evidence ends, and whether to keep watching."""
    found = [_held_for_late_frames(scene, evidence) for evidence in _gather(scene)]
    if cut_short:
        found = [evidence for evidence in found if evidence.start_s > _HISTORY_S]
    crashes = [_verdict(scene, group, found) for group in _groups(found)]
    open_ended = any(e.waiting or scene.must_wait(e.end_s + SAME_CRASH_S) for e in found)
    return crashes, open_ended and not scene.final


def _gather(scene: Scene) -> list[Evidence]:
    flights = find_flights(scene)
    found = [weigh_pulse(scene, pulse, flights) for pulse in find_pulses(scene)]
    for turn in find_overturns(scene):
        struck = any(e.impact and turn.start_s - 2 < e.start_s < turn.start_s + 0.1 for e in found)
        if scene.profile.vehicle == "motorcycle" and not struck:
            found = [_as_part_of_a_fall(e, turn.start_s) for e in found]
        found.append(weigh_overturn(scene, turn, flights, struck))
    found += [weigh_flight(scene, flight) for flight in flights]
    found += find_soft_stops(scene)
    found += signals.find_airbag(scene)
    found += signals.find_speed_collapses(scene)
    found += signals.find_shocks(scene)
    return sorted(found, key=lambda evidence: evidence.start_s)


def _as_part_of_a_fall(evidence: Evidence, fall_s: float) -> Evidence:
    """A motorcycle that tips over meets the ground at 10 km/h or so. The fall's rule rates that."""
    if evidence.pulse and evidence.severity != "severe" and 0 < evidence.start_s - fall_s < 1.2:
        return replace(evidence, severity=None, impact=False)
    return evidence


def _held_for_late_frames(scene: Scene, evidence: Evidence) -> Evidence:
    """A verdict cannot be taken back, and the missing frame may hold the innocent explanation."""
    for hole_s in scene.trace.holes_s:
        near = evidence.start_s - _HISTORY_S < hole_s < max(evidence.end_s + 1, evidence.decided_s)
        if near and scene.must_wait(hole_s + _LATE_FRAME_S):
            urgent = evidence.severity == "severe" and not evidence.rollover
            return replace(evidence, waiting=True, severity="severe" if urgent else None)
    return evidence


def _groups(found: list[Evidence]) -> list[list[Evidence]]:
    groups: list[list[Evidence]] = []
    for evidence in found:
        if not (evidence.severity or evidence.impact):
            continue
        if groups and evidence.start_s <= max(e.end_s for e in groups[-1]) + SAME_CRASH_S:
            groups[-1].append(evidence)
        else:
            groups.append([evidence])
    return [group for group in groups if any(evidence.severity for evidence in group)]


def _verdict(scene: Scene, group: list[Evidence], found: list[Evidence]) -> tuple[Verdict, float]:
    from_s, end_s = group[0].start_s, max(evidence.end_s for evidence in group)
    nearby = [e for e in found if from_s - (2 if e.turn else 1) <= e.start_s <= end_s + 1]
    start_s = _start_s(group, nearby)
    aggravating = [signals.rider_thrown(scene, start_s, end_s), occupancy.distress(scene, start_s)]
    rated = [e for e in group if e.severity]
    first_s = min(e.decided_s for e in rated)
    rated += [replace(e, decided_s=max(e.decided_s, first_s)) for e in aggravating if e]
    worst = max(rated, key=lambda e: (SEVERITY_RANK[e.severity or "minor"], -e.decided_s))
    severity, decided_s, reasons = worst.severity or "minor", worst.decided_s, _reasons(rated)
    if occupancy.parked_and_empty(scene, start_s):
        severity, decided_s = "minor", first_s
        reasons.append("The vehicle was parked and empty")
    impact_s = scene.trace.unit_time_s(start_s)
    verdict = Verdict(
        impact_s=round(impact_s, 4),
        decided_s=round(impact_s + max(0.0, decided_s - start_s), 4),
        severity=severity,
        reasons=tuple(reasons),
        rollover=any(e.rollover for e in rated),
        resting_side=next((e.resting_side for e in reversed(rated) if e.resting_side), None),
        impacts=max(1, sum(e.impact for e in group)),
        occupants=occupancy.occupants(scene, start_s),
        speed_kmh=motion.speed_before(scene, start_s),
    )
    return _with_measurements(verdict, group, nearby), impact_s + end_s - start_s


def _start_s(group: list[Evidence], nearby: list[Evidence]) -> float:
    """A slow reading is timed only to its frame, so the samples say when, if they can."""
    first = group[0]
    timed = (e.start_s for e in nearby if e.pulse or (e.severity and not e.roughly_timed))
    if first.roughly_timed:
        return next((start_s for start_s in timed if start_s <= first.end_s), first.start_s)
    start_s = min([first.start_s, *(e.start_s for e in nearby if e.turn)])
    blows_s = (e.start_s for e in group if e.impact and e.start_s < start_s + _SAME_MOMENT_S)
    return next(blows_s, start_s)


def _reasons(rated: list[Evidence]) -> list[str]:
    impacts = [e for e in rated if e.impact]
    impacts.sort(key=lambda e: -e.pulse.delta_v_kmh if e.pulse else 0)
    unnamed = impacts[_MAX_IMPACTS_NAMED:]
    reasons = list(dict.fromkeys(e.reason for e in rated if not any(e is u for u in unnamed)))
    return reasons + [f"{len(impacts)} impacts in all"] * (len(impacts) > 1)


def _with_measurements(verdict: Verdict, group: list[Evidence], nearby: list[Evidence]) -> Verdict:
    pulses = [e.pulse for e in group if e.pulse] or [e.pulse for e in nearby if e.pulse]
    if not pulses:
        return verdict
    largest = max(pulses, key=lambda pulse: pulse.delta_v_kmh)
    clipped = any(pulse.clipped for pulse in pulses)
    return replace(
        verdict,
        delta_v_kmh=round(largest.delta_v_kmh, 1),
        direction=largest.direction,
        peak_g=round(max(pulse.peak_g for pulse in pulses), 1),
        clipped=clipped,
        lower_bound=clipped or largest.incomplete,
    )
