"""What a rule makes of one thing that happened. Times are on the trace's timeline."""

from dataclasses import dataclass, replace
from typing import Self

from crashcall_detection.fusion.motion import Fate, Outcome
from crashcall_detection.fusion.pulses import Pulse
from crashcall_schemas.events import RestingSide, Severity


@dataclass(frozen=True, slots=True)
class Evidence:
    start_s: float
    end_s: float
    reason: str = ""
    severity: Severity | None = None  # None: no crash by itself, or not yet
    decided_s: float = 0.0
    waiting: bool = False  # later data may raise it
    pulse: Pulse | None = None  # a measurement worth reporting if this is part of a crash
    impact: bool = False  # surely a blow to the vehicle
    roughly_timed: bool = False  # it began at some point between its start and end
    turn: bool = False  # the unit turned over, with or without its vehicle
    rollover: bool = False
    resting_side: RestingSide | None = None

    def rated(self, severity: Severity, at_s: float) -> Self:
        return replace(self, severity=severity, decided_s=max(at_s, self.start_s))

    def pending(self) -> Self:
        return replace(self, waiting=True)

    def given(self, outcome: Outcome, severities: dict[Fate, Severity]) -> Self:
        """Rated by what the vehicle did next. A fate that is not listed leaves it as it is."""
        if outcome.fate is Fate.WAITING:
            return self.pending()
        severity = severities.get(outcome.fate)
        return self.rated(severity, outcome.at_s) if severity else self


def if_stopped(severity: Severity) -> dict[Fate, Severity]:
    return {Fate.STOPPED: severity}


def unless_it_drove_on(severity: Severity) -> dict[Fate, Severity]:
    return dict.fromkeys([Fate.STOPPED, Fate.STOOD, Fate.UNKNOWN], severity)
