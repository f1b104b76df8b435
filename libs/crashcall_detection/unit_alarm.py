"""A unit's own crash alarm, which is evidence and not proof: a pothole or a door can set it off.

Trackers send a reading every few seconds or minutes, in any order and often twice, so each alarm
is weighed afresh from all the readings held, by their times alone.
"""

from bisect import insort
from dataclasses import replace
from itertools import combinations, pairwise
from typing import NamedTuple

from crashcall_detection.findings import KMH_PER_G_S, SAME_CRASH_S, Verdict
from crashcall_detection.fusion.motion import LAG_S, STANDING_KMH
from crashcall_schemas.block import Block, Fix
from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import SEVERITY_RANK, CrashEvent, Severity

NEXT_RECORD_S = 12.0  # how long a moving vehicle gets to report that it has driven on
_DECIDE_S = 15.0  # of readings after an alarm, before it is taken for a crash
_REACH_S = 120.0  # a reading further from an alarm than this says nothing of it
_REPEAT_S = 60.0
_ROLLED_M = 300.0  # further than a wreck goes between two alarms
_DRIVING_KMH = 10.0
_COASTING_G = 0.15  # a wreck slows at least this fast
_STAYED_SHARE = 0.1  # of the way that its speed would have taken it
_COLLAPSE_KMH, _COLLAPSE_G = 40.0, 0.8
_KEPT_S = 600.0  # how long a settled alarm is remembered
_MAX_READINGS, _QUIET_READINGS = 96, 12
WENT_OFF = "The unit's own crash alarm went off"
DROVE_ON = "The vehicle drove on"


class _Reading(NamedTuple):
    time_s: float
    speed_kmh: float | None
    ignition: bool | None
    alarm: bool
    fix: Fix | None


class UnitAlarm:
    __slots__ = ("_readings", "_said", "patience_s", "watching")

    def __init__(self) -> None:
        self._readings: list[_Reading] = []  # by time
        self._said: dict[float, Verdict] = {}  # by the time of a crash's last alarm
        self.watching = False
        self.patience_s = 0.0  # how long a silence to sit out before calling `flush`

    @property
    def idle(self) -> bool:
        """Whether a block of samples would change nothing."""
        return not (self._readings or self.watching)

    def feed(self, block: Block) -> list[tuple[Verdict, float]]:
        """Each verdict that is new, worse or disproved, with the time of its last alarm."""
        streams = block.accel_g is not None and block.alarm is None and not block.lower_bound
        if streams and not self._readings:
            return []  # our own gateways, which have no alarm, pay nothing
        reading = _Reading(
            block.time_s, block.speed_kmh, block.ignition, bool(block.alarm), block.fix
        )
        if reading in self._readings:
            return []
        insort(self._readings, reading, key=lambda held: held.time_s)
        found = self._weigh(final=False) if self._said or self.watching or block.alarm else []
        self._forget(block.time_s)
        return found

    def flush(self) -> list[tuple[Verdict, float]]:
        return self._weigh(final=True)

    def _weigh(self, *, final: bool) -> list[tuple[Verdict, float]]:
        found, self.watching, self.patience_s = [], False, 0.0
        for first_s, last_s in _crashes(self._readings):
            said = self._said.get(last_s)
            verdict = _verdict(self._readings, first_s, last_s, final)
            if verdict is None and (said is None or said.severity == "minor"):
                self.watching = True
                self.patience_s = max(self.patience_s, _patience_s(self._readings, last_s))
            elif verdict and (news := _news(said, verdict, self._readings[-1].time_s - last_s)):
                self._said[last_s] = news
                found.append((news, last_s))
        return found

    def _forget(self, near_s: float) -> None:
        """Keeps what is nearest to an alarm, or to this reading, since a backlog may be coming."""
        readings = self._readings
        while len(readings) > (_MAX_READINGS if self.watching or self._said else _QUIET_READINGS):
            wanted_s = [near_s, *(reading.time_s for reading in readings if reading.alarm)]
            readings.remove(max(readings, key=lambda r: min(abs(r.time_s - s) for s in wanted_s)))
        if self._said and not self.watching:
            readings[:] = [r for r in readings if not r.alarm or abs(r.time_s - near_s) < _KEPT_S]
            alarms_s = {reading.time_s for reading in readings if reading.alarm}
            self._said = {at_s: said for at_s, said in self._said.items() if at_s in alarms_s}


def is_alarm_alone(crash: CrashEvent) -> bool:
    return crash.reasons[:1] == [WENT_OFF] and crash.delta_v_kmh is None


def is_disproved(crash: CrashEvent) -> bool:
    """A slow tracker's alarm, which was taken for a crash before its next record came."""
    return crash.severity == "moderate" and crash.reasons == [WENT_OFF, DROVE_ON]


def disproves(news: CrashEvent, known: CrashEvent) -> bool:
    return known.reasons == [WENT_OFF] and news.reasons == [WENT_OFF, DROVE_ON]


def _news(said: Verdict | None, verdict: Verdict, known_for_s: float) -> Verdict | None:
    """A severity never falls, so a vehicle that turns out to have driven on only adds a reason."""
    if said is None or SEVERITY_RANK[verdict.severity] > SEVERITY_RANK[said.severity]:
        return verdict
    if said.reasons == (WENT_OFF,) and DROVE_ON in verdict.reasons and known_for_s > _DECIDE_S:
        return replace(said, reasons=verdict.reasons)
    return None


def _crashes(readings: list[_Reading]) -> list[tuple[float, float]]:
    """The first and last alarm of each. A repeat belongs to it unless the vehicle drove between."""
    crashes: list[tuple[float, float]] = []
    alarms = [reading for reading in readings if reading.alarm]
    for previous, alarm in pairwise([*alarms[:1], *alarms]):
        at_s = alarm.time_s
        first_s, last_s = crashes[-1] if crashes else (at_s, at_s)
        between = [reading for reading in readings if reading.time_s < at_s - SAME_CRASH_S]
        close = at_s - last_s <= _REPEAT_S and not _are_apart(previous.fix, alarm.fix)
        if crashes and close and _drove_on_s(between, last_s) is None:
            crashes[-1] = (first_s, at_s)
        else:
            crashes.append((at_s, at_s))
    return crashes


def _are_apart(one: Fix | None, other: Fix | None) -> bool:
    if not (one and other):
        return False
    return distance_m(one[:2], other[:2]) > _ROLLED_M + (one.accuracy_m or 0) + (
        other.accuracy_m or 0
    )


def _verdict(
    readings: list[_Reading], first_s: float, last_s: float, final: bool
) -> Verdict | None:
    """None while the next readings may still tell."""

    def rated(severity: Severity, decided_s: float, *reasons: str) -> Verdict:
        speed_kmh = _speed_by(readings, first_s)
        return Verdict(first_s, decided_s, severity, (WENT_OFF, *reasons), speed_kmh=speed_kmh)

    if (drove_s := _drove_on_s(readings, last_s)) is not None:
        return rated("minor", drove_s, DROVE_ON)
    if collapse := _collapse(readings, first_s, last_s):
        (_, from_kmh), (at_s, to_kmh) = collapse
        return rated("severe", at_s, f"Speed fell from {from_kmh:.0f} to {to_kmh:.0f} km/h at once")
    if _was_parked(readings, first_s, last_s):
        return rated("minor", first_s, "The vehicle stood with its ignition off")
    if final or any(_DECIDE_S <= r.time_s - last_s <= _REACH_S for r in readings):
        return rated("moderate", first_s)
    return None


def _speeds(readings: list[_Reading], from_s: float, until_s: float) -> list[tuple[float, float]]:
    known = ((r.time_s, r.speed_kmh) for r in readings if r.speed_kmh is not None)
    return [(time_s, kmh) for time_s, kmh in known if from_s <= time_s <= until_s]


def _speed_by(readings: list[_Reading], time_s: float) -> float | None:
    earlier = _speeds(readings, time_s - _REACH_S, time_s)
    return earlier[-1][1] if earlier else None


def _drove_on_s(readings: list[_Reading], alarm_s: float) -> float | None:
    """When it was seen going faster than a wreck would roll, unless it then stopped after all."""
    before_kmh = _speed_by(readings, alarm_s)
    # With no speed to compare with, it may still be rolling to a stop.
    wait_s = 2 * LAG_S if before_kmh is not None else _DECIDE_S - SAME_CRASH_S
    drove_s, stuck_s = None, _stuck_speeds(readings)
    for time_s, kmh in _speeds(readings, alarm_s + wait_s, alarm_s + _REACH_S):
        rolling_kmh = (before_kmh or 0) - _COASTING_G * KMH_PER_G_S * (time_s - alarm_s - LAG_S)
        if kmh < STANDING_KMH or time_s in stuck_s:
            drove_s = None if time_s <= alarm_s + _DECIDE_S else drove_s
        elif drove_s is None and kmh >= max(_DRIVING_KMH, rolling_kmh):
            drove_s = time_s
    return drove_s


def _stuck_speeds(readings: list[_Reading]) -> set[float]:
    """When a position that has been seen to move stayed put, whatever the speed says."""
    placed = [(r.time_s, r.fix[:2], r.speed_kmh or 0) for r in readings if r.fix]
    stayed = {
        time_s: distance_m(before, place) <= _STAYED_SHARE * kmh / 3.6 * (time_s - before_s)
        for (before_s, before, _), (time_s, place, kmh) in pairwise(placed)
        if time_s - before_s >= LAG_S
    }
    return set() if all(stayed.values()) else {time_s for time_s in stayed if stayed[time_s]}


def _collapse(
    readings: list[_Reading], first_s: float, last_s: float
) -> tuple[tuple[float, float], tuple[float, float]] | None:
    """Two speeds around the alarms between which more went than tyres can take off."""
    for early, late in combinations(
        _speeds(readings, first_s - SAME_CRASH_S, last_s + SAME_CRASH_S), 2
    ):
        braked_kmh = _COLLAPSE_G * KMH_PER_G_S * (late[0] - early[0])
        if late[0] >= first_s and early[1] - late[1] >= max(_COLLAPSE_KMH, braked_kmh):
            return early, late
    return None


def _was_parked(readings: list[_Reading], first_s: float, last_s: float) -> bool:
    """A crash can stop the vehicle and cut the ignition before the alarm's own record is made."""
    ignitions = [r for r in readings if r.ignition is not None and r.time_s <= first_s]
    lately = [r for r in ignitions if r.time_s >= first_s - SAME_CRASH_S] or ignitions[-1:]
    if not lately or any(reading.ignition for reading in lately):
        return False
    before = _speeds(readings, first_s - _KEPT_S, first_s - 0.001)[-1:]
    during = _speeds(readings, first_s - SAME_CRASH_S, last_s)
    return all(kmh < STANDING_KMH for _, kmh in before + during)


def _patience_s(readings: list[_Reading], alarm_s: float) -> float:
    moving = (_speed_by(readings, alarm_s + _DECIDE_S) or 0) >= STANDING_KMH
    return NEXT_RECORD_S if moving else 0.0
