"""Groups the events that the table has ruled on into crashes, and words their verdicts."""

from dataclasses import replace
from typing import NamedTuple

from crashcall_detection.findings import SAME_CRASH_S, Verdict
from crashcall_detection.fusion import motion, occupancy, signals, table
from crashcall_detection.fusion.facts import Event
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.table import Ruling

Spanned = tuple[Verdict, float]  # with the time at which its last event ends
_Ruled = tuple[Event, Ruling]

_SAME_MOMENT_S = 0.3
_MAX_IMPACTS_NAMED = 3


class Case(NamedTuple):
    event: Event
    ruling: Ruling | None  # None: no crash by itself, or not yet
    waiting: bool  # later data may raise it


def verdicts_of(scene: Scene, cases: list[Case]) -> list[Spanned]:
    groups: list[list[Case]] = []
    for case in cases:
        if not (case.ruling or _is_an_impact(case.event)):
            continue
        if groups and case.event.start_s <= _end_s(groups[-1]) + SAME_CRASH_S:
            groups[-1].append(case)
        else:
            groups.append([case])
    events = [case.event for case in cases]
    return [_verdict(scene, group, events) for group in groups if any(c.ruling for c in group)]


def _is_an_impact(event: Event) -> bool:
    """A blow to the vehicle, which belongs to a crash even if it is none by itself."""
    return {"firm", "level", "push", "sound", "attached"} <= event.facts.keys()


def _end_s(group: list[Case]) -> float:
    return max(case.event.end_s for case in group)


def _verdict(scene: Scene, group: list[Case], events: list[Event]) -> Spanned:
    own, end_s = [case.event for case in group], _end_s(group)
    nearby = [e for e in events if own[0].start_s - 1 <= e.start_s <= end_s + 1]
    start_s = _start_s(own, nearby)
    ruled = [(case.event, case.ruling) for case in group if case.ruling]
    first_s = min(ruling.decided_s for _, ruling in ruled)
    ruled += _aggravations(scene, start_s, end_s, first_s)
    worst = max((ruling for _, ruling in ruled), key=lambda ruling: ruling.weight)
    impacts = sum(event.measure is not None for event in own)
    reasons = _reasons(ruled) + [f"{impacts} impacts in all"] * (impacts > 1)
    if occupancy.parked_and_empty(scene, start_s):
        worst = Ruling("minor", first_s, "")
        reasons.append("The vehicle was parked and empty")
    impact_s = scene.trace.unit_time_s(start_s)
    verdict = Verdict(
        impact_s=round(impact_s, 4),
        decided_s=round(impact_s + max(0.0, worst.decided_s - start_s), 4),
        severity=worst.severity,
        reasons=tuple(reasons),
        rollover=any(event.rollover for event, _ in ruled),
        resting_side=next((e.resting_side for e, _ in reversed(ruled) if e.resting_side), None),
        impacts=max(1, impacts),
        occupants=occupancy.occupants(scene, start_s),
        speed_kmh=motion.speed_before(scene, start_s),
    )
    felt = [event for event in nearby if {"sound", "no_drop"} <= event.facts.keys()]
    return _with_measurements(verdict, own + felt), impact_s + end_s - start_s


def _aggravations(scene: Scene, start_s: float, end_s: float, first_s: float) -> list[_Ruled]:
    """Readings that mean nothing alone, but make a crash worse."""
    events = (signals.rider_thrown(scene, start_s, end_s), occupancy.distress(scene, start_s))
    return [
        (event, ruling._replace(decided_s=max(ruling.decided_s, first_s)))
        for event in events
        if event and (ruling := table.decide(event.facts))
    ]


def _start_s(own: list[Event], nearby: list[Event]) -> float:
    """A blow is timed best, and a slow reading only to its frame."""
    first = own[0]
    if first.roughly_timed:
        timed = (e.start_s for e in nearby if e.measure or (e in own and not e.roughly_timed))
        return next((start_s for start_s in timed if start_s <= first.end_s), first.start_s)
    blows_s = (e.start_s for e in own if e.measure and e.start_s < first.start_s + _SAME_MOMENT_S)
    return next(blows_s, first.start_s)


def _reasons(ruled: list[_Ruled]) -> list[str]:
    sized = sorted((-e.measure.delta_v_kmh, e.reason) for e, _ in ruled if e.measure)
    unnamed = {reason for _, reason in sized[_MAX_IMPACTS_NAMED:]}
    reasons = [event.reason for event, _ in ruled if event.reason not in unnamed]
    return list(dict.fromkeys(reasons + [ruling.adds for _, ruling in ruled if ruling.adds]))


def _with_measurements(verdict: Verdict, events: list[Event]) -> Verdict:
    measures = [event.measure for event in events if event.measure]
    if not measures:
        return verdict
    largest = max(measures, key=lambda measure: measure.delta_v_kmh)
    clipped = any(measure.clipped for measure in measures)
    return replace(
        verdict,
        delta_v_kmh=round(largest.delta_v_kmh, 1),
        direction=largest.direction,
        peak_g=round(max(measure.peak_g for measure in measures), 1),
        clipped=clipped,
        lower_bound=clipped or largest.lower_bound,
    )
