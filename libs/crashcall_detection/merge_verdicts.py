"""The crashes reported so far. It makes one crash of all that algorithms say about one moment."""

from dataclasses import dataclass, field, replace

from crashcall_detection.findings import SAME_CRASH_S, Verdict
from crashcall_schemas.events import SEVERITY_RANK

_MAX_CRASHES = 8


@dataclass(slots=True)
class _Crash:
    from_s: float
    until_s: float
    reported: Verdict | None = None
    by_source: dict[str, Verdict] = field(default_factory=dict)


class VerdictMerger:
    __slots__ = ("_crashes",)

    def __init__(self) -> None:
        self._crashes: list[_Crash] = []

    def enter(self, source: str, verdict: Verdict, until_s: float) -> Verdict | None:
        """The crash as it now stands, if that is news. `until_s` ends the verdict's evidence."""
        crash = self._crash_at(verdict.impact_s, until_s)
        earlier = crash.by_source.get(source)
        crash.by_source[source] = _updated(earlier, verdict) if earlier else verdict
        merged = _merged(crash)
        if merged == crash.reported:
            return None
        crash.reported = merged
        return merged

    def _crash_at(self, from_s: float, until_s: float) -> _Crash:
        for crash in self._crashes:
            if from_s <= crash.until_s + SAME_CRASH_S and until_s >= crash.from_s - SAME_CRASH_S:
                crash.from_s, crash.until_s = min(crash.from_s, from_s), max(crash.until_s, until_s)
                return crash
        self._crashes.append(_Crash(from_s, until_s))
        del self._crashes[:-_MAX_CRASHES]
        return self._crashes[-1]


def _rank(verdict: Verdict) -> int:
    return SEVERITY_RANK[verdict.severity]


def _updated(earlier: Verdict, later: Verdict) -> Verdict:
    """A source's new word replaces its old, unless it has lost sight of the crash's start."""
    if later.impact_s > earlier.impact_s + 1:
        return _combined([earlier, later])
    return later if _rank(later) >= _rank(earlier) else earlier


def _merged(crash: _Crash) -> Verdict:
    sources = sorted(crash.by_source, key=lambda source: source != "fusion")
    verdicts = [crash.by_source[source] for source in sources]
    merged = _combined(verdicts, measured=verdicts[0])
    if not (reported := crash.reported):
        return merged
    decided_s = merged.decided_s if _rank(merged) > _rank(reported) else reported.decided_s
    return replace(merged, impact_s=reported.impact_s, decided_s=decided_s)


def _combined(verdicts: list[Verdict], measured: Verdict | None = None) -> Verdict:
    worst = max(verdicts, key=lambda verdict: (_rank(verdict), -verdict.decided_s))
    overturned = next((verdict for verdict in reversed(verdicts) if verdict.rollover), None)
    measured = measured or max(verdicts, key=lambda verdict: verdict.delta_v_kmh or 0)
    reasons = dict.fromkeys(reason for verdict in verdicts for reason in verdict.reasons)
    return replace(
        measured,
        impact_s=verdicts[0].impact_s,
        severity=worst.severity,
        decided_s=worst.decided_s,
        reasons=tuple(reasons)[:12],
        rollover=overturned is not None,
        resting_side=measured.resting_side or (overturned.resting_side if overturned else None),
    )
