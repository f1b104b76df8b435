"""The decision table. docs/internals/detection.md has the same rows, as a test checks.

A row holds when an event has all of its facts; `a|b` asks for either. The worst row that holds
gives the severity, so no row can take away what another has found.
"""

from functools import lru_cache
from typing import NamedTuple

from crashcall_detection.fusion.facts import Facts
from crashcall_schemas.events import SEVERITY_RANK, Severity


class Row(NamedTuple):
    severity: Severity
    needs: str
    adds: str = ""  # to the verdict's reasons


_OUTWEIGHS = "A vehicle this heavy feels little of a crash: what it met took far more"
_SPEED_JUMPED = "The speed changed faster than driving can change it"

TABLE = (
    # Blows to a fixed unit
    Row("severe", "fixed hard push sound no_drop"),
    Row("moderate", "fixed strong level push sound attached stayed"),
    Row("moderate", "fixed firm level push sound attached stopped|stood|silent"),
    Row("moderate", "fixed firm push sound no_drop stopped_fast"),
    Row("moderate", "fixed two_wheeler knock level push sound attached stopped_fast"),
    Row("minor", "fixed knock level push sound attached stayed stopped|stood|silent|drove_on"),
    Row("severe", "fixed heavy knock level push sound attached moving fast|no_speed", _OUTWEIGHS),
    Row("moderate", "fixed heavy knock level push sound attached", _OUTWEIGHS),
    # Blows to a phone
    Row("severe", "phone armed violent push sound attached"),
    Row("severe", "phone armed hard push sound no_drop stopped_fast"),
    Row("severe", "phone armed hard thud push sound attached stayed|stopped|stood|silent"),
    Row("moderate", "phone armed strong level push sound attached stayed|stopped|stood"),
    Row("moderate", "phone armed firm level push broad sound attached stopped_fast"),
    Row("moderate", "phone armed strong push broad sound no_drop fast stopped_fast"),
    Row("moderate", "phone armed heavy knock level push broad sound attached stayed fast stopped"),
    Row("moderate", "phone no_speed violent push sound attached"),
    Row("moderate", "phone no_speed strong fierce level push sound attached moving"),
    # Blows that the samples do not show whole
    Row("severe", "fixed|armed understated no_drop speed_jump", _SPEED_JUMPED),
    Row("moderate", "phone armed understated attached fast stopped_fast"),
    Row("moderate", "fixed|armed cut_off attached", "The unit fell silent during the impact"),
    # Landings, and leaving the road
    Row("severe", "fixed|armed slam sound no_drop stopped_fast"),
    Row("severe", "fixed slam sound no_drop flew stopped"),
    Row("moderate", "fixed slam sound no_drop stopped|silent"),
    Row("minor", "fixed slam sound no_drop drove_on"),
    Row("moderate", "fixed thud flew fast stopped_fast"),
    Row("moderate", "armed slam flew fast stopped_fast"),
    Row("moderate", "fixed thud flew broad stopped"),
    Row("moderate", "fixed|armed enclosed plunged moving"),
    Row("moderate", "fixed dragged stopped|stood|silent"),
    Row("moderate", "fixed ploughed stopped"),
    Row("moderate", "armed dragged fast stopped_fast"),
    # Rollovers
    Row("severe", "fixed enclosed overturned tumbled no_drop moving stopped|silent"),
    Row("severe", "fixed enclosed lying tumbled no_drop moving still"),
    Row("severe", "fixed enclosed overturned tumbled battered fast|struck stopped"),
    Row("severe", "fixed enclosed overturned struck gradual|tumbled no_drop stopped|stood"),
    Row("severe", "fixed enclosed lying|inverted gradual no_drop fast stopped_fast"),
    Row("moderate", "fixed enclosed lying|inverted gradual no_drop stopped_fast"),
    Row("moderate", "fixed enclosed lying|inverted gradual no_drop no_speed stopped"),
    Row("severe", "armed enclosed overturned tumbled battered no_drop|struck fast stopped_fast"),
    # Falls
    Row("moderate", "fixed two_wheeler fallen stopped"),
    Row("moderate", "fixed two_wheeler fallen gradual|tumbled moving still|silent|no_speed"),
    Row("moderate", "fixed two_wheeler fallen stood rider|struck"),
    Row(
        "minor",
        "fixed two_wheeler fallen no_drop stood",
        "It was standing, with no sign of a rider",
    ),
    Row("moderate", "armed two_wheeler fallen tumbled fast stopped_fast"),
    # Slow readings
    Row("severe", "airbag"),
    Row("moderate", "speed_collapse"),
    Row("moderate", "shock stopped|stood|silent|no_speed"),
    Row("severe", "thrown"),
    Row("moderate", "distress"),
)
_NEEDS = {row: [frozenset(need.split("|")) for need in row.needs.split()] for row in TABLE}


class Ruling(NamedTuple):
    severity: Severity
    decided_s: float
    adds: str

    @property
    def weight(self) -> tuple[int, float]:
        """The worse ruling outweighs, and of two as bad, the earlier."""
        return SEVERITY_RANK[self.severity], -self.decided_s


@lru_cache(maxsize=1024)
def rows_met(facts: frozenset[str]) -> tuple[Row, ...]:
    return tuple(row for row, needs in _NEEDS.items() if not any(map(facts.isdisjoint, needs)))


def decide(facts: Facts) -> Ruling | None:
    rows = rows_met(frozenset(facts))
    rank = max((SEVERITY_RANK[row.severity] for row in rows), default=0)
    worst = (row for row in rows if SEVERITY_RANK[row.severity] == rank)
    rulings = (Ruling(row.severity, _met_at_s(row, facts), row.adds) for row in worst)
    return max(rulings, key=lambda ruling: ruling.weight, default=None)


def _met_at_s(row: Row, facts: Facts) -> float:
    return max(min([facts[fact] for fact in facts.keys() & need]) for need in _NEEDS[row])
