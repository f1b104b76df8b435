"""Samples in, frames out: the unit's own detector decides which of them are kept."""

import secrets
from dataclasses import replace
from itertools import count

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Finding, Verdict
from crashcall_gateway.framing import Framer, Mode, Selector
from crashcall_schemas.block import Block

Output = tuple[list[Block], list[Finding]]


class Sender:
    """Pure. The runs' own `boot` and `seq` are ignored."""

    def __init__(self, detector: Detector, mode: Mode, heartbeat_s: float) -> None:
        self.detector = detector
        self._boot = secrets.token_hex(4)
        self._runs = count()
        self._framer = Framer()
        self._selector = Selector(self._boot, mode, heartbeat_s)

    def feed(self, run: Block) -> Output:
        findings = self.detector.feed(replace(run, boot=self._boot, seq=next(self._runs)))
        decided = any(isinstance(finding, Verdict) for finding in findings)
        return self._select(self._framer.add(run, self.detector.watching, decided)), findings

    def flush(self) -> Output:
        """No more data is coming."""
        findings = self.detector.flush()
        return self._select(self._framer.flush()) + self._selector.flush(), findings

    def _select(self, frames: list[Block]) -> list[Block]:
        return [chosen for frame in frames for chosen in self._selector.add(frame)]
