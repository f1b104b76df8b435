"""What is measured of one thing that happened, in the words that the decision table uses."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from crashcall_schemas.events import Direction, RestingSide

# docs/internals/detection.md says what each of these means.
Setting = Literal["fixed", "phone", "armed", "enclosed", "two_wheeler", "heavy"]
OfABlow = Literal[
    "knock", "firm", "strong", "hard", "violent", "fierce", "thud", "slam", "level", "push",
    "broad", "sound", "understated", "cut_off", "stayed", "flew",
]  # fmt: skip
OfTheHold = Literal["attached", "no_drop"]
OfATurn = Literal[
    "overturned", "lying", "inverted", "fallen", "gradual", "tumbled", "struck", "battered"
]
Before = Literal["moving", "fast", "stood", "no_speed", "rider"]
After = Literal["stopped", "stopped_fast", "still", "drove_on", "silent", "speed_jump"]
Other = Literal[
    "dragged", "ploughed", "plunged", "airbag", "speed_collapse", "shock", "thrown", "distress"
]
Fact = Setting | OfABlow | OfTheHold | OfATurn | Before | After | Other

Facts = dict[Fact, float]  # those that hold, each with the time at which that became known


def holding(at_s: float, tests: dict[Fact, bool]) -> Facts:
    return {fact: at_s for fact, holds in tests.items() if holds}


class Measure(NamedTuple):
    """The figures of a blow that go into a verdict."""

    delta_v_kmh: float
    direction: Direction | None
    peak_g: float
    clipped: bool
    lower_bound: bool


@dataclass(slots=True)
class Event:
    """A blow, a turn, a flight or a reading. Times are on the trace's timeline."""

    start_s: float
    end_s: float
    reason: str
    facts: Facts
    unfinished: bool = False  # later samples may add facts
    notable: bool = True  # worth keeping frames for, in case more comes of it
    roughly_timed: bool = False  # it began at some point between its start and end
    measure: Measure | None = None
    rollover: bool = False
    resting_side: RestingSide | None = None
