"""Runs the published methods, which need their blocks in order on a clock that never goes back."""

from bisect import insort
from dataclasses import replace

from crashcall_detection.findings import Finding, Profile, Verdict
from crashcall_detection.methods import METHODS
from crashcall_detection.methods.signals import motion
from crashcall_schemas.block import Block
from crashcall_schemas.limits import MAX_SAMPLES

Sourced = tuple[str, Finding]

_WAIT_S = 3.0  # for a missing frame
_MAX_WAITING = 50  # they are all run at once, while other vehicles wait
_MAX_STREAMS = 3
_REACH_SEQ = 4
_MAX_OVERLAP_S = 0.5


class _Stream:
    """Frames of one boot that follow on from each other, with their own copy of each method."""

    def __init__(self, profile: Profile, first: Block) -> None:
        names = [name for name in profile.algorithms if name != "fusion"]
        self.methods = {name: METHODS[name](profile) for name in names}
        self.boot, self.seq, self.end_s = first.boot, first.seq - 1, first.time_s
        self.waiting: list[Block] = []
        self.idle_s = 0.0
        self._shift_s = 0.0
        self._shifts_s: dict[float, float] = {}  # by impact, so that it keeps its time

    def takes(self, block: Block) -> bool:
        ahead = block.seq - self.seq
        soon = 0 <= block.time_s - self.end_s <= 2 * _WAIT_S
        return block.boot == self.boot and (0 < ahead <= _REACH_SEQ or (ahead >= 0 and soon))

    def feed(self, block: Block) -> list[Sourced]:
        self.idle_s = 0.0
        insort(self.waiting, block, key=lambda held: held.seq)
        found: list[Sourced] = []
        while self.waiting and (self.waiting[0].seq <= self.seq + 1 or self._waited_enough()):
            found += self._run(self.waiting.pop(0))
        return found

    def flush(self) -> list[Sourced]:
        found = [finding for block in self.waiting for finding in self._run(block)]
        self.waiting = []
        return found + [
            (name, self._on_unit_clock(finding))
            for name, method in self.methods.items()
            for finding in method.flush()
        ]

    def _waited_enough(self) -> bool:
        waited_s = abs(self.waiting[-1].time_s - self.waiting[0].time_s)
        samples = sum(len(motion(block)) for block in self.waiting)
        return waited_s >= _WAIT_S or len(self.waiting) > _MAX_WAITING or samples >= MAX_SAMPLES

    def _run(self, block: Block) -> list[Sourced]:
        if block.time_s < self.end_s - _MAX_OVERLAP_S:
            self._shift_s += self.end_s - block.time_s + (block.end_s == block.time_s)
        self.seq, self.end_s = block.seq, block.end_s
        if self._shift_s:
            block = replace(block, time_s=block.time_s + self._shift_s)
        return [
            (name, self._on_unit_clock(finding))
            for name, method in self.methods.items()
            for finding in method.feed(block)
        ]

    def _on_unit_clock(self, finding: Finding) -> Finding:
        if not isinstance(finding, Verdict):
            return replace(finding, time_s=finding.time_s - self._shift_s)
        if len(self._shifts_s) > 2 * len(self.methods):
            del self._shifts_s[next(iter(self._shifts_s))]
        shift_s = self._shifts_s.setdefault(finding.impact_s, self._shift_s)
        return replace(
            finding, impact_s=finding.impact_s - shift_s, decided_s=finding.decided_s - shift_s
        )


class Published:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._streams: list[_Stream] = []  # the one fed last comes last

    @property
    def watching(self) -> bool:
        return any(m.watching for stream in self._streams for m in stream.methods.values())

    def feed(self, block: Block) -> list[Sourced]:
        takers = [stream for stream in self._streams if stream.takes(block)]
        stream = max(takers, key=lambda s: s.seq) if takers else _Stream(self._profile, block)
        others = [other for other in self._streams if other is not stream]
        self._streams = [*others, stream]
        found = stream.feed(block)
        for other in others:
            other.idle_s += max(block.end_s - block.time_s, 0.1)
            if other.idle_s > 2 * _WAIT_S or len(self._streams) > _MAX_STREAMS:
                self._streams.remove(other)
                found += other.flush()
        return found

    def flush(self) -> list[Sourced]:
        streams, self._streams = self._streams, []
        return [finding for stream in streams for finding in stream.flush()]
