"""Runs the live detector over blocks that are already to hand."""

from collections.abc import Iterable

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Finding, OverSpeed, Profile, Verdict
from crashcall_schemas.block import Block


class Findings:
    """What one detector has found so far, with each crash in its latest state."""

    def __init__(self, profile: Profile) -> None:
        self.warnings: list[OverSpeed] = []
        self._detector = Detector(profile)
        self._crashes: dict[float, Verdict] = {}

    @property
    def crashes(self) -> list[Verdict]:
        return list(self._crashes.values())

    def feed(self, block: Block) -> None:
        self._keep(self._detector.feed(block))

    def flush(self) -> None:
        self._keep(self._detector.flush())

    def read(self, blocks: Iterable[Block]) -> None:
        """If reading fails part of the way, the blocks before that are still judged."""
        try:
            for block in blocks:
                self.feed(block)
        finally:
            self.flush()

    def _keep(self, findings: list[Finding]) -> None:
        for finding in findings:
            if isinstance(finding, Verdict):
                self._crashes[finding.impact_s] = finding
            else:
                self.warnings.append(finding)
