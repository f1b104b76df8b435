"""What every driver yields."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from typing import Any, Self

from crashcall_schemas.block import Block

Shown = dict[str, float | str | list[str] | None]


@dataclass(frozen=True, slots=True)
class Reading:
    """With nothing set, it says only that the driver is still listening."""

    block: Block | None = None  # samples are stamped with the monotonic clock
    utc_s: float | None = None  # what time the satellites say it is
    shown: Shown = field(default_factory=dict)  # for the cab alone
    trouble: str | None = None

    def or_trouble(self, trouble: str | None) -> Self:
        return replace(self, trouble=self.trouble or trouble)


Readings = Generator[Reading, None, None]
Driver = Callable[[], Readings]


def slow(**readings: Any) -> Block:
    """A block with no samples."""
    return Block("sensor", 0, 0.0, **readings)
