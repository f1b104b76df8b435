"""Runs several algorithms over the same cases, reading each case once."""

from collections.abc import Iterable, Sequence

from crashcall_detection.findings import Profile
from crashcall_detection.methods.elm import model_of
from crashcall_lab.evaluation.cases import Case
from crashcall_lab.evaluation.scores import Score
from crashcall_lab.offline import Findings
from crashcall_schemas.block import Block
from crashcall_schemas.registry import Algorithm

_LONGEST_GAP_S = 10.0  # a longer silence is no driving, and must not flatter a false-alarm rate


class Contest:
    def __init__(self, algorithms: Sequence[Algorithm], tuning: tuple[object, ...] = ()) -> None:
        self._algorithms, self._tuning = algorithms, tuning
        self._trained_on = frozenset(model_of(Profile(tuning=tuning)).trained_on)
        self._scores: dict[str, list[Score]] = {}

    @property
    def scores(self) -> list[Score]:
        return [score for scores in self._scores.values() for score in scores]

    def run(self, case: Case) -> None:
        blank = [Score(algorithm, case.origin) for algorithm in self._algorithms]
        entries = []
        for score in self._scores.setdefault(case.origin, blank):
            if score.algorithm == "elm" and case.fingerprint in self._trained_on:
                score.trained_on.append(case.name)
            else:
                profile = Profile(case.vehicle, algorithms=(score.algorithm,), tuning=self._tuning)
                entries.append((score, Findings(profile)))
        duration_s = _play(case.blocks(), [findings for _, findings in entries])
        for score, findings in entries:
            score.add(case, findings.crashes, duration_s)


def _play(blocks: Iterable[Block], everyone: list[Findings]) -> float:
    duration_s, end_s = 0.0, None
    for block in blocks:
        for findings in everyone:
            findings.feed(block)
        gap_s = 0.0 if end_s is None else block.time_s - end_s
        duration_s += block.end_s - block.time_s + (gap_s if 0 < gap_s <= _LONGEST_GAP_S else 0)
        end_s = block.end_s
    for findings in everyone:
        findings.flush()
    return duration_s
