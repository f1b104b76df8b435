"""A drive whose right answer is known."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from crashcall_schemas.block import Block
from crashcall_schemas.registry import VehicleType

Expect = Literal["severe", "crash", "minor", "none", "either"]


@dataclass(frozen=True, slots=True)
class Case:
    name: str
    origin: str  # cases of different origins are never added together
    fingerprint: str  # what a trained model remembers it by
    blocks: Callable[[], Iterable[Block]]
    vehicle: VehicleType
    expect: Expect
    impact_s: float | None = None
    delta_v_kmh: float | None = None

    @property
    def is_crash(self) -> bool:
        return self.expect in ("severe", "crash")
