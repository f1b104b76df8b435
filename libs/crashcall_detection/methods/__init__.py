"""The published methods, each as its paper gives it."""

from collections.abc import Callable
from typing import Protocol

from crashcall_detection.findings import Finding, Profile
from crashcall_detection.methods.threshold import Threshold
from crashcall_schemas.block import Block
from crashcall_schemas.registry import Algorithm


class Method(Protocol):
    """Takes one vehicle's blocks in order, without duplicates, on a clock that does not jump."""

    def feed(self, block: Block) -> list[Finding]: ...

    def flush(self) -> list[Finding]:
        """No more data is coming."""

    @property
    def watching(self) -> bool:
        """Whether something has begun that `flush` might yet report."""


METHODS: dict[Algorithm, Callable[[Profile], Method]] = {
    "threshold": Threshold,
}
