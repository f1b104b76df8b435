"""Runs algorithms over labelled drives, and compares their verdicts with the right answers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from statistics import median

from scipy.special import gammaincinv

from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.methods.elm import model_of
from crashcall_lab.evaluation.index import LabelledDrive
from crashcall_lab.offline import Findings
from crashcall_schemas.block import Block
from crashcall_schemas.registry import Algorithm, UnitKind

MATCH_S = 2.0


@dataclass
class Score:
    """One algorithm on the drives of one origin."""

    algorithm: Algorithm
    origin: str
    unit: UnitKind = "fixed"
    cases: int = 0
    hours: float = 0.0
    found: int = 0
    severe: int = 0
    found_severe: int = 0
    missed: list[str] = field(default_factory=list)
    false_alarms_in: list[str] = field(default_factory=list)  # a name for each alarm
    above_minor: int = 0  # the false alarms that would have called for help
    trained_on: list[str] = field(default_factory=list)  # and so left out
    delta_v_errors_kmh: list[float] = field(default_factory=list)
    decision_times_s: list[float] = field(default_factory=list)

    def add(self, drive: LabelledDrive, crashes: Sequence[Verdict], duration_s: float) -> None:
        self.cases += 1
        self.hours += duration_s / 3600
        self.severe += drive.expect == "severe"
        match = _match(drive, crashes)
        for crash in crashes:
            if crash is not match and not (drive.expect == crash.severity == "minor"):
                self.false_alarms_in.append(drive.name)
                self.above_minor += crash.severity != "minor"
        if match:
            self._add_found(drive, match)
        elif drive.is_crash:
            self.missed.append(drive.name)

    def _add_found(self, drive: LabelledDrive, crash: Verdict) -> None:
        self.found += 1
        self.found_severe += drive.expect == crash.severity == "severe"
        if drive.impact_s is not None:
            self.decision_times_s.append(crash.decided_s - drive.impact_s)
        if drive.delta_v_kmh is not None and crash.delta_v_kmh is not None:
            self.delta_v_errors_kmh.append(abs(crash.delta_v_kmh - drive.delta_v_kmh))

    @property
    def crashes(self) -> int:
        return self.found + len(self.missed)

    @property
    def false_alarms(self) -> int:
        return len(self.false_alarms_in)

    @property
    def false_alarms_per_hour(self) -> float | None:
        return self.false_alarms / self.hours if self.hours else None

    @property
    def false_alarms_per_hour_95(self) -> float | None:
        """The exact one-sided upper bound of a Poisson rate."""
        return float(gammaincinv(self.false_alarms + 1, 0.95)) / self.hours if self.hours else None


def median_and_worst(values: Sequence[float]) -> tuple[float, float] | tuple[None, None]:
    return (median(values), max(values)) if values else (None, None)


def _match(drive: LabelledDrive, crashes: Sequence[Verdict]) -> Verdict | None:
    if not drive.is_crash:
        return None
    at_s = drive.impact_s
    return next((c for c in crashes if at_s is None or abs(c.impact_s - at_s) <= MATCH_S), None)


_LONGEST_GAP_S = 10.0  # a longer silence is no driving, and must not flatter a false-alarm rate


class Comparison:
    def __init__(self, algorithms: Sequence[Algorithm], tuning: tuple[object, ...] = ()) -> None:
        self._algorithms, self._tuning = algorithms, tuning
        self._trained_on = frozenset(model_of(Profile(tuning=tuning)).trained_on)
        self._scores: dict[str, list[Score]] = {}

    @property
    def scores(self) -> list[Score]:
        return [score for scores in self._scores.values() for score in scores]

    def run(self, drive: LabelledDrive) -> None:
        blank = [Score(algorithm, drive.origin, drive.unit) for algorithm in self._algorithms]
        entries = []
        for score in self._scores.setdefault(drive.origin, blank):
            if score.algorithm == "elm" and drive.fingerprint in self._trained_on:
                score.trained_on.append(drive.name)
            else:
                algorithms = (score.algorithm,)
                profile = Profile(drive.vehicle, None, None, algorithms, self._tuning, drive.unit)
                entries.append((score, Findings(profile)))
        duration_s = _play(drive.blocks(), [findings for _, findings in entries])
        for score, findings in entries:
            score.add(drive, findings.crashes, duration_s)


def _play(blocks: Iterable[Block], everyone: list[Findings]) -> float:
    duration_s, end_s = 0.0, None
    for block in blocks:
        for findings in everyone:
            findings.feed(block)
        gap_s = 0.0 if end_s is None else block.time_s - end_s
        duration_s += block.end_s - block.time_s + (gap_s if 0 < gap_s <= _LONGEST_GAP_S else 0)
        end_s = block.end_s
    for findings in everyone:
        findings.flush()
    return duration_s
