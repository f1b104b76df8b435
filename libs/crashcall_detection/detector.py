"""One vehicle's detector: blocks in, findings out. See docs/internals/detection.md."""

import math

from crashcall_detection.calibration import Calibration
from crashcall_detection.findings import Finding, Profile, Verdict
from crashcall_detection.fusion.verdicts import Spanned
from crashcall_detection.fusion.window import Window
from crashcall_detection.merge_verdicts import VerdictMerger
from crashcall_detection.methods.runner import Published, Sourced
from crashcall_detection.overspeed import SpeedLimit
from crashcall_detection.stream.duplicates import Duplicates
from crashcall_detection.stream.skim import Skimmer
from crashcall_detection.unit_alarm import UnitAlarm
from crashcall_schemas.block import Block

__all__ = ["LEAD_IN_S", "Calibration", "Detector"]

# A fresh detector reaches the same verdict from the calibration, this much data from before
# `watching` turned true, and every block since.
LEAD_IN_S = 5.0


class Detector:
    """Blocks may repeat, come late, or change boot. It keeps them, so do not reuse their arrays."""

    __slots__ = ("_alarm", "_fusion", "_limit", "_merger", "_published", "_seen")

    def __init__(self, profile: Profile, calibration: Calibration | None = None) -> None:
        others = set(profile.algorithms) - {"fusion"}
        fusion = "fusion" in profile.algorithms
        self._fusion = Window(profile, calibration or Calibration()) if fusion else None
        self._published = Published(profile) if others else None
        self._limit = SpeedLimit(profile.speed_limit_kmh) if profile.speed_limit_kmh else None
        self._alarm = UnitAlarm()
        self._seen = Duplicates()
        self._merger = VerdictMerger()

    @property
    def watching(self) -> bool:
        """True from the first block that might hold a crash until that is settled."""
        if self._alarm.watching or (self._fusion is not None and self._fusion.watching):
            return True
        return self._published is not None and self._published.watching

    @property
    def armed(self) -> bool:
        """False for a phone whose speed shows that it is in no vehicle. `calibration` keeps it."""
        return self._fusion is None or self._fusion.armed

    @property
    def patience_s(self) -> float:
        """How long a silence to sit out before `flush`, if the unit reports only now and then."""
        return self._alarm.patience_s

    @property
    def calibration(self) -> Calibration:
        return self._fusion.calibration if self._fusion else Calibration()

    def feed(self, block: Block) -> list[Finding]:
        """Warnings, and a verdict for each crash that is new or has changed."""
        if not self._seen.add(block):
            return []
        fused = self._fusion.feed(block) if self._fusion else []
        published = self._published.feed(block) if self._published else []
        alarmed = self._alarm.feed(block)
        findings = self._news(fused, alarmed, published) if fused or alarmed or published else []
        if self._limit and block.speed_kmh is not None:
            warning = self._limit.check(block.time_s, block.speed_kmh)
            findings += [warning] if warning else []
        return findings

    def skimmer(self) -> Skimmer | None:
        """For the server's own use. None unless all is quiet, and only `fusion` is listening."""
        limit = self._limit
        if (
            not self._fusion
            or self._published
            or not self._alarm.idle
            or (limit and not limit.idle)
        ):
            return None
        return self._fusion.skimmer(self._seen, limit.limit_kmh if limit else math.inf)

    def flush(self) -> list[Finding]:
        """No more data is coming: decides whatever was waiting for it."""
        fused = self._fusion.flush() if self._fusion else []
        published = self._published.flush() if self._published else []
        return self._news(fused, self._alarm.flush(), published)

    def _news(
        self, fused: list[Spanned], alarmed: list[Spanned], published: list[Sourced]
    ) -> list[Finding]:
        entered = [self._merger.enter("fusion", verdict, until_s) for verdict, until_s in fused]
        entered += [self._merger.enter("alarm", verdict, until_s) for verdict, until_s in alarmed]
        warnings: list[Finding] = []
        for source, finding in published:
            if isinstance(finding, Verdict):
                entered.append(self._merger.enter(source, finding, finding.impact_s))
            else:
                warnings.append(finding)
        newest = {verdict.impact_s: verdict for verdict in entered if verdict}
        return [*newest.values(), *warnings]
