"""Remembers which frames have come, as a few ranges."""

from dataclasses import dataclass

from crashcall_schemas.block import Block

_MAX_RANGES = 12
_MAX_STEP_S = 120.0
_ROUNDING_S = 0.002


@dataclass(slots=True)
class _Range:
    boot: str
    first: int
    last: int
    first_s: float
    last_s: float


class Duplicates:
    """A repeat must match in time too: a unit that reuses its numbers must not lose a crash."""

    __slots__ = ("_ranges",)

    def __init__(self) -> None:
        self._ranges: list[_Range] = []

    def add(self, block: Block) -> bool:
        """Whether the block is new."""
        seq, time_s = block.seq, block.time_s
        before = None
        for known in self._ranges:
            if known.boot != block.boot:
                continue
            if seq == known.last + 1 and 0 <= time_s - known.last_s < _MAX_STEP_S:
                before = known
            elif (
                known.first <= seq <= known.last
                and known.first_s - _ROUNDING_S <= time_s <= known.last_s + _ROUNDING_S
            ):
                return False
        if before:
            before.last, before.last_s = seq, time_s
        else:
            self._join_neighbours()
            self._ranges.append(_Range(block.boot, seq, seq, time_s, time_s))
            del self._ranges[:-_MAX_RANGES]
        return True

    def is_newest(self, block: Block) -> bool:
        """Whether this block ends a range, and no other of its boot has a number as high."""
        later = [r for r in self._ranges if r.boot == block.boot and r.last >= block.seq]
        return [(known.last, known.last_s) for known in later] == [(block.seq, block.time_s)]

    def extend(self, boot: str, seqs: range, last_s: float) -> None:
        """Adds blocks that follow on from the newest."""
        for known in self._ranges:
            if known.boot == boot and known.last + 1 == seqs[0]:
                known.last, known.last_s = seqs[-1], last_s

    def _join_neighbours(self) -> None:
        for late in list(self._ranges):
            for early in self._ranges:
                adjacent = early.boot == late.boot and early.last + 1 == late.first
                if adjacent and 0 <= late.first_s - early.last_s < _MAX_STEP_S:
                    late.first, late.first_s = early.first, early.first_s
                    self._ranges.remove(early)
                    break
