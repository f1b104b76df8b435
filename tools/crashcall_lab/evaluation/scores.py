"""Compares an algorithm's verdicts with the right answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from scipy.special import gammaincinv

from crashcall_detection.findings import Verdict
from crashcall_lab.evaluation.cases import Case
from crashcall_schemas.registry import Algorithm

MATCH_S = 2.0


@dataclass
class Score:
    """One algorithm on the cases of one origin."""

    algorithm: Algorithm
    origin: str
    cases: int = 0
    hours: float = 0.0
    found: int = 0
    severe: int = 0
    found_severe: int = 0
    missed: list[str] = field(default_factory=list)
    false_alarms_in: list[str] = field(default_factory=list)  # a name for each alarm
    trained_on: list[str] = field(default_factory=list)  # and so left out
    delta_v_errors_kmh: list[float] = field(default_factory=list)
    decision_times_s: list[float] = field(default_factory=list)

    def add(self, case: Case, crashes: Sequence[Verdict], duration_s: float) -> None:
        self.cases += 1
        self.hours += duration_s / 3600
        self.severe += case.expect == "severe"
        match = _match(case, crashes)
        for crash in crashes:
            if crash is not match and not (case.expect == crash.severity == "minor"):
                self.false_alarms_in.append(case.name)
        if match:
            self._add_found(case, match)
        elif case.is_crash:
            self.missed.append(case.name)

    def _add_found(self, case: Case, crash: Verdict) -> None:
        self.found += 1
        self.found_severe += case.expect == crash.severity == "severe"
        if case.impact_s is not None:
            self.decision_times_s.append(crash.decided_s - case.impact_s)
        if case.delta_v_kmh is not None and crash.delta_v_kmh is not None:
            self.delta_v_errors_kmh.append(abs(crash.delta_v_kmh - case.delta_v_kmh))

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


def _match(case: Case, crashes: Sequence[Verdict]) -> Verdict | None:
    if not case.is_crash:
        return None
    at_s = case.impact_s
    return next((c for c in crashes if at_s is None or abs(c.impact_s - at_s) <= MATCH_S), None)
