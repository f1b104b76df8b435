"""Measures all that happened in a scene, and looks each event up in the table."""

from typing import get_args

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_detection.fusion import blow_facts, flights, motion, occupancy, signals, table
from crashcall_detection.fusion.attitude import Attitude
from crashcall_detection.fusion.blows import find_blows
from crashcall_detection.fusion.facts import After, Before, Event, Facts, holding
from crashcall_detection.fusion.scene import CELL_S, Scene
from crashcall_detection.fusion.soft_stops import find_soft_stops
from crashcall_detection.fusion.turns import find_turns
from crashcall_detection.fusion.verdicts import Case, Spanned, verdicts_of
from crashcall_schemas.events import SEVERITY_RANK

_LATE_FRAME_S = 4.0  # how long a lesser verdict waits for a missing frame
_HISTORY_S = 2.0  # what the measurements need before an event
_BEFORE, _AFTER = frozenset(get_args(Before)), frozenset(get_args(After))


def judge(scene: Scene, blind_s: float) -> tuple[list[Spanned], float]:
    """The crashes, and how many of the newest seconds are still in question.

    What begins in the first `blind_s` has lost its history, and was judged while it had one.
    """
    events = [e for e in _events(scene) if (e.end_s if e.roughly_timed else e.start_s) >= blind_s]
    events.sort(key=lambda event: event.start_s)
    cases = [_held_for_late_frames(scene, _look_up(scene, event)) for event in events]
    crashes = verdicts_of(scene, cases)
    if scene.final or not any(case.waiting or _lingers(scene, case) for case in cases):
        return crashes, 0.0
    first_s = min(case.event.start_s for case in cases if case.waiting or _matters(scene, case))
    return crashes, max(scene.trace.now_s - first_s, CELL_S)


def _matters(scene: Scene, case: Case) -> bool:
    """What leaves a mounted unit loose bears on what follows. A phone is loose anyway."""
    return case.ruling is not None or (case.event.notable and scene.profile.unit == "fixed")


def _lingers(scene: Scene, case: Case) -> bool:
    return _matters(scene, case) and scene.must_wait(case.event.end_s + SAME_CRASH_S)


def _events(scene: Scene) -> list[Event]:
    attitude = Attitude(scene)
    flown = [] if scene.lower_bound else flights.find_flights(scene)
    blows = [blow_facts.as_event(scene, blow, flown) for blow in find_blows(scene, attitude)]
    turns = [] if scene.lower_bound else find_turns(scene, attitude, flown, blows)
    aloft = [flights.as_event(scene, flight) for flight in flown]
    return blows + turns + aloft + find_soft_stops(scene) + signals.find_all(scene)


def _setting(scene: Scene, time_s: float) -> Facts:
    phone, trip = scene.profile.unit == "phone", scene.calibration.trip
    driving = phone and max(motion.speeds_before(scene, time_s), default=0) >= motion.FAST_KMH
    return holding(
        time_s,
        {
            "fixed": not phone,
            "phone": phone,
            "armed": driving or (phone and trip is not None and trip.armed),
            "enclosed": not scene.build.two_wheeler,
            "two_wheeler": scene.build.two_wheeler,
            "heavy": scene.build.heavy,
        },
    )


def _look_up(scene: Scene, event: Event) -> Case:
    facts = event.facts | _setting(scene, event.start_s)
    if not table.rows_met(_AFTER.union(_BEFORE, facts)):  # whatever the vehicle did
        return Case(event, None, event.unfinished)
    course, waiting = _course(scene, event)
    facts |= course
    ruling = table.decide(facts)
    rank = SEVERITY_RANK[ruling.severity] if ruling else -1
    to_come = table.rows_met(_AFTER.union(facts)) if waiting else ()
    may_rise = any(SEVERITY_RANK[row.severity] > rank for row in to_come)
    return Case(event, ruling, event.unfinished or may_rise)


def _course(scene: Scene, event: Event) -> motion.Course:
    time_s, facts = event.start_s, event.facts
    parts = [motion.course(scene, time_s)]
    if "understated" in facts and event.measure:
        # A pulse that is not believed cannot also explain the loss of speed.
        felt_kmh = event.measure.delta_v_kmh if "sound" in facts else 0.0
        parts.append(motion.speed_jump(scene, time_s, felt_kmh))
    if "overturned" in facts or "fallen" in facts:
        parts.append(motion.stillness(scene, time_s))
        parts.append((holding(time_s, {"rider": occupancy.has_rider(scene, time_s)}), False))
    merged = {fact: at_s for part, _ in parts for fact, at_s in part.items()}
    return merged, any(waiting for _, waiting in parts)


def _held_for_late_frames(scene: Scene, case: Case) -> Case:
    """A verdict cannot be taken back, and the missing frame may hold the innocent explanation."""
    event, ruling = case.event, case.ruling
    until_s = max(event.end_s + 1, ruling.decided_s if ruling else 0)
    for hole_s in scene.trace.holes_s:
        if event.start_s - _HISTORY_S < hole_s < until_s and scene.must_wait(
            hole_s + _LATE_FRAME_S
        ):
            urgent = ruling is not None and ruling.severity == "severe" and not event.rollover
            return Case(event, ruling if urgent else None, True)
    return case
