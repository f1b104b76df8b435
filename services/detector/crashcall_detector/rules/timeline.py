"""One boot of a unit: its frames on one line of time, and that line's offset to our clock.

    the unit's time  + its stretch's shift  =  line time  + the timeline's offset  =  our time

Line time runs on evenly where the unit's clock steps, so detection never sees a step. A frame's
line time is fixed when it comes, while the offset gets better as more frames do.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from crashcall_detector.rules.pace import Pace
from crashcall_schemas.block import Block

EARLIEST_S = 1_577_836_800.0  # 2020; a unit with no clock starts in 1970, 1980 or 2000
AHEAD_S = 300.0
RIGHT_WITHIN_S = 4.0

_STEP_S = 3.0
_QUEUED_S = 3000.0  # under the hour by which a clock in the wrong time zone is out
_STREAM_DELAY_S = 60.0  # a stream of samples that pauses for less has been held up, not stopped
EVEN_S = 1.5
_NEAR_SEQ = 3600
_STRETCHES_KEPT = 64
MARKED = 256  # a unit that restarts counts from 0 or 1 again
_UNMARKED = " "
_MARKS = 53_239  # a prime, and short of the surrogates

_Number = TypeVar("_Number", float, NDArray[np.float64])


def is_unset(unit_s: float, says_so: bool | None) -> bool:
    return bool(says_so) or unit_s < EARLIEST_S


def mark_of(block: Block) -> str:
    """One character that differs between frames, and not between resends of one."""
    checksum = 0 if block.accel_g is None else int(checksums_of(block.accel_g[None])[0])
    return chr(int(mark_code(block.time_s, block.speed_kmh or 0, checksum + bool(block.airbag))))


def checksums_of(accels_g: NDArray[np.float32]) -> NDArray[np.uint32]:
    """For a stack of frames: the sum of each one's bits, which wraps."""
    sums: NDArray[np.uint32] = accels_g.view(np.uint32).sum(axis=(1, 2), dtype=np.uint32)
    return sums


def mark_code(time_s: _Number, speed_kmh: _Number, checksum: _Number) -> _Number:
    return 0x100 + (checksum + (time_s * 1000 + speed_kmh * 100) // 1) % _MARKS


@dataclass(slots=True)
class Stretch:
    """Frames between two steps of the unit's clock."""

    clock: str  # shared with the stretch before, unless the times repeat
    unset: bool
    trusted: bool  # its times name one moment, whichever boot they come from
    shift_s: float
    first_seq: int
    last_seq: int
    from_s: float
    to_s: float

    def distance_s(self, unit_s: float) -> float:
        return max(self.from_s - unit_s, unit_s - self.to_s, 0.0)

    def agrees(self, block: Block) -> bool:
        """Whether the frame's time is where its number puts it."""
        if block.seq > self.last_seq:
            return block.time_s > self.from_s
        return block.time_s <= (self.from_s if block.seq < self.first_seq else self.to_s) + 1

    def cover(self, block: Block) -> None:
        self.first_seq, self.from_s = min(self.first_seq, block.seq), min(self.from_s, block.time_s)
        self.last_seq, self.to_s = max(self.last_seq, block.seq), max(self.to_s, block.end_s)


@dataclass(slots=True, eq=False)
class Timeline:
    boot: str
    name: str  # the boot, with a suffix if the unit has used it before
    stretches: list[Stretch]  # in the order of their frames
    repeats: bool = False  # its clock went over times that an earlier boot had
    sampled: bool = False  # it began with samples, as a tracker's reports do not
    restarted: bool = False  # the unit has begun again under the same boot
    vouched: bool = False  # the unit has called a right clock unset, so this one may be right too
    pace: Pace = field(default_factory=Pace)
    marks: str | None = ""  # of the first frames, by seq; None if seq does not count frames
    newest_s: float = 0.0  # the unit's time of the newest frame,
    heard_s: float = 0.0  # and our steady time when that came
    stepped_s: float = 0.0  # of our own clock
    offset_s: float = 0.0

    def learn_offset(self) -> None:
        """Live frames tell it. Until they do, a clock that could be right is believed."""
        live_s = self.pace.live_lag_s
        lag_s = self.stepped_s + (self.pace.least_lag_s if live_s is None else live_s)
        late_s, early_s = (math.inf, AHEAD_S) if live_s is None else (RIGHT_WITHIN_S,) * 2
        if self.stretches[0].unset and not self.stretches[-1].unset:
            # One that we saw being set is likelier late than wrong.
            late_s = max(late_s, _QUEUED_S)
        self.offset_s, least_s = lag_s, math.inf
        for stretch in () if self.repeats else self.stretches:
            behind_s = lag_s + stretch.shift_s
            credible = not stretch.unset or (self.vouched and stretch.from_s >= EARLIEST_S)
            if credible and -early_s <= behind_s <= late_s and abs(behind_s) < least_s:
                self.offset_s, least_s = -stretch.shift_s, abs(behind_s)

    @property
    def doubts_a_right_clock(self) -> bool:
        """As a unit does that has a real-time clock, and nothing to check it against."""
        last = self.stretches[-1]
        behind_s = self.stepped_s + self.pace.least_lag_s + last.shift_s
        return last.unset and abs(behind_s) <= RIGHT_WITHIN_S

    @property
    def is_live(self) -> bool:
        return self.pace.live_lag_s is not None and not self.pace.misses

    @property
    def span_s(self) -> tuple[float, float]:
        """In line time."""
        first, last = self.stretches[0], self.stretches[-1]
        return first.from_s + first.shift_s, last.to_s + last.shift_s

    def goes_on_with(self, block: Block) -> bool:
        """True of nearly every frame, and quick to tell."""
        last = self.stretches[-1]
        return (
            block.seq == last.last_seq + 1
            and self.newest_s < block.time_s < last.to_s + EVEN_S
            and block.boot == self.boot
            and not self.restarted
            and last.unset == (block.clock_unset or block.time_s < EARLIEST_S)
        )

    def mark_at(self, seq: int) -> str | None:
        known = self.marks and seq < len(self.marks) and self.marks[seq]
        return known if known and known != _UNMARKED else None

    def advance(self, block: Block, end_s: float, steady_s: float) -> Stretch:
        """Takes the frame as the newest of the last stretch."""
        last = self.stretches[-1]
        last.last_seq, last.to_s = block.seq, end_s
        self.newest_s, self.heard_s = block.time_s, steady_s
        # A backlog that waits for each ack can come at the pace of live frames by chance.
        queued = block.ack and RIGHT_WITHIN_S < steady_s + self.stepped_s - end_s < _QUEUED_S
        if self.pace.hear(steady_s - end_s - last.shift_s, steady_s, not queued):
            self.learn_offset()
        self._mark(block)
        return last

    def advance_over(
        self, seqs: range, newest_s: float, ends_s: Iterable[float], heard_s: Iterable[float]
    ) -> None:
        """As `advance` but for the marks, with frames that go on in a row and ask for no ack."""
        last, hear, changed = self.stretches[-1], self.pace.hear, False
        for end_s, now_s in zip(ends_s, heard_s, strict=True):
            steady_s = now_s - self.stepped_s
            changed |= hear(steady_s - end_s - last.shift_s, steady_s, True)
        last.last_seq, last.to_s = seqs[-1], end_s
        self.newest_s, self.heard_s = newest_s, steady_s
        if changed:
            self.learn_offset()

    def take(self, block: Block, steady_s: float) -> Stretch | None:
        """Finds or makes the frame's stretch. None if it has nothing to do with this timeline."""
        last, unset = self.stretches[-1], is_unset(block.time_s, block.clock_unset)
        if block.seq > last.last_seq:
            if self._has_stepped(block, unset, steady_s):
                if block.seq - last.last_seq > _NEAR_SEQ:
                    return None
                self._step(block, unset, steady_s)
            return self.advance(block, block.end_s, steady_s)
        first, latest_s = self.stretches[0], steady_s + self.stepped_s + AHEAD_S
        if first.first_seq - block.seq > _NEAR_SEQ and block.time_s <= latest_s < first.from_s:
            return None  # a tracker's stray record from the future must not age all the rest
        fitting = [s for s in self.stretches if s.unset == unset and s.agrees(block)]
        if unset == last.unset and block.time_s > self.newest_s and fitting in ([], [last]):
            paused = block.accel_g is not None and block.time_s > last.to_s + EVEN_S
            if block.seq < last.last_seq or (paused and self.marks is not None):
                return None  # it has restarted, on a clock that ran on
            self.marks = None
            return self.advance(block, block.end_s, steady_s)
        if fitting:
            stretch = min(fitting, key=lambda s: _misfit(s, block))
        elif 0 < first.first_seq - block.seq <= _NEAR_SEQ:
            stretch = self._step_before(block, unset)
        else:
            return None
        stretch.cover(block)
        self._mark(block)
        return stretch

    def _has_stepped(self, block: Block, unset: bool, steady_s: float) -> bool:
        """A jump forward is a gap in the data, unless no gap could explain it."""
        last = self.stretches[-1]
        stuck = block.time_s <= self.newest_s and block.end_s - block.time_s > 0.9
        if unset != last.unset or stuck or block.time_s < self.newest_s - 0.5:
            return True
        if block.time_s - last.to_s <= _STEP_S:
            return False
        if self.pace.live_lag_s is not None and block.seq - last.last_seq <= _NEAR_SEQ:
            return steady_s - block.end_s - last.shift_s < self.pace.live_lag_s - _STEP_S
        return block.time_s > steady_s + self.stepped_s + AHEAD_S >= last.to_s

    def _step(self, block: Block, unset: bool, steady_s: float) -> None:
        last, length_s = self.stretches[-1], block.end_s - block.time_s
        gap_s = block.time_s - last.to_s
        if not -0.5 < gap_s < 1:
            by_count_s = (block.seq - last.last_seq) * (length_s or 1) - length_s
            by_arrival_s = steady_s - self.heard_s - length_s
            delay_s = _STREAM_DELAY_S if length_s else EVEN_S
            gap_s = by_arrival_s if by_arrival_s > by_count_s + delay_s else by_count_s
        shift_s = last.to_s + last.shift_s + gap_s - block.time_s
        went_back = block.time_s <= self.newest_s
        clock = f"{self.name}/{block.seq}" if went_back else last.clock
        trusted = clock == self.name and not (unset or self.repeats)
        self.stretches.append(stretch_of(block, clock, trusted, shift_s))
        del self.stretches[:-_STRETCHES_KEPT]

    def _step_before(self, block: Block, unset: bool) -> Stretch:
        """For a backlog from before a step, which live frames have overtaken."""
        first, length_s = self.stretches[0], block.end_s - block.time_s
        line_s = self.span_s[0] - (first.first_seq - block.seq) * (length_s or 1)
        clock = first.clock if block.time_s < first.from_s else f"{self.name}/{block.seq}"
        trusted = not (unset or self.repeats) and clock == self.name
        self.stretches.insert(0, stretch_of(block, clock, trusted, line_s - block.time_s))
        return self.stretches[0]

    def _mark(self, block: Block) -> None:
        if self.marks is not None and block.seq < MARKED:
            self.put_marks(block.seq, mark_of(block))

    def put_marks(self, seq: int, marks: str) -> None:
        """Those of frames in a row, from this one on."""
        if (known := self.marks) is not None:
            before, after = known[:seq].ljust(seq, _UNMARKED), known[seq + len(marks) :]
            self.marks = (before + marks + after)[:MARKED]


def stretch_of(block: Block, clock: str, trusted: bool, shift_s: float) -> Stretch:
    unset = is_unset(block.time_s, block.clock_unset)
    return Stretch(clock, unset, trusted, shift_s, block.seq, block.seq, block.time_s, block.end_s)


def _misfit(stretch: Stretch, block: Block) -> tuple[bool, float]:
    return not stretch.first_seq <= block.seq <= stretch.last_seq, stretch.distance_s(block.time_s)
