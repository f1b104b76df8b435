"""The published methods, each as its paper gives it."""

from typing import Protocol

from crashcall_detection.findings import Finding, Profile
from crashcall_detection.methods.chi_square import ChiSquare
from crashcall_detection.methods.elm import Elm
from crashcall_detection.methods.moto_ecall import MotoEcall
from crashcall_detection.methods.obd import Obd
from crashcall_detection.methods.rollover import Rollover
from crashcall_detection.methods.settings import MethodSettings
from crashcall_detection.methods.threshold import Threshold
from crashcall_detection.methods.vitals import Vitals
from crashcall_schemas.block import Block
from crashcall_schemas.registry import Algorithm


class Method(Protocol):
    """Takes one vehicle's blocks in order, without duplicates, on a clock that does not jump."""

    class Settings(MethodSettings): ...

    def __init__(self, profile: Profile) -> None: ...

    def feed(self, block: Block) -> list[Finding]: ...

    def flush(self) -> list[Finding]:
        """No more data is coming."""

    @property
    def watching(self) -> bool:
        """Whether something has begun that the next blocks will settle."""


METHODS: dict[Algorithm, type[Method]] = {
    "vitals": Vitals,
    "threshold": Threshold,
    "chi-square": ChiSquare,
    "obd": Obd,
    "rollover": Rollover,
    "moto-ecall": MotoEcall,
    "elm": Elm,
}
