"""A unit's last few boots: which one a frame is of, and what its times are on our clock."""

from collections.abc import Iterator
from typing import NamedTuple, Self

from crashcall_detector.rules.timeline import (
    AHEAD_S,
    RIGHT_WITHIN_S,
    Stretch,
    Timeline,
    is_unset,
    mark_of,
    stretch_of,
)
from crashcall_schemas.block import Block
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.limits import MAX_TIME_S
from crashcall_store.records.moment import Moment

_KEPT = 6
_OVERLAP_S = 2.0

Placed = tuple[Timeline, Stretch]


class Stamp(NamedTuple):
    """One moment, on the unit's clock and on ours."""

    unit_s: float
    ours_s: float
    clock: str | None  # None if it is not known which boot's it is
    trusted: bool

    @classmethod
    def on(cls, placed: Placed, unit_s: float) -> Self:
        timeline, stretch = placed
        ours_s = unit_s + (stretch.shift_s + timeline.offset_s)
        return cls(within_range(unit_s), within_range(ours_s), stretch.clock, stretch.trusted)


def within_range(time_s: float) -> float:
    return min(max(time_s, 0.0), MAX_TIME_S)


class Timelines:
    __slots__ = ("all", "changed")

    def __init__(self, stored: list[Timeline] | None = None) -> None:
        self.all = stored or []  # the last heard comes last
        self.changed = False  # in more than how far the frames have got

    def place(self, block: Block, end_s: float, now: Moment, watching: bool) -> Placed:
        """Under a reused boot, the next frame may be a resend from the run before. In the
        aftermath of a jolt it is taken as new, since a wreck reads the same each time."""
        steady_s = now.now_s - now.stepped_s
        timeline = self.all[-1] if self.all else None
        if timeline and timeline.stepped_s != now.stepped_s:
            self.follow_our_clock(now)
        if timeline and timeline.goes_on_with(block) and (watching or timeline.name == block.boot):
            return timeline, timeline.advance(block, end_s, steady_s)
        timeline, stretch = self._find(block, steady_s) or self._begin(block, now)
        self.all = [*(other for other in self.all if other is not timeline), timeline][-_KEPT:]
        if stretch.unset and self.vouch:
            for other in self.all:
                other.vouched = True
                other.learn_offset()
        return timeline, stretch

    @property
    def vouch(self) -> bool:
        """Whether this unit's clock has been right while it said that it was unset."""
        return any(timeline.doubts_a_right_clock for timeline in self.all)

    def follow_our_clock(self, now: Moment) -> None:
        for timeline in self.all:
            timeline.stepped_s = now.stepped_s
            timeline.learn_offset()

    def stretches(self) -> Iterator[Placed]:
        """The last heard first."""
        return ((t, stretch) for t in reversed(self.all) for stretch in reversed(t.stretches))

    def stamp(self, line_s: float, boot: str | None = None) -> Stamp:
        placed = min(
            self.stretches(),
            key=lambda p: (p[1].distance_s(line_s - p[1].shift_s), p[0].boot != boot),
        )
        return Stamp.on(placed, line_s - placed[1].shift_s)

    def of_crash(self, crash: CrashEvent) -> Placed | None:
        unit_s = (crash.unit_time or crash.time).timestamp()
        named = (placed for placed in self.stretches() if placed[1].clock == crash.boot)
        return min(named, key=lambda placed: placed[1].distance_s(unit_s), default=None)

    def drift_s(self, crash: CrashEvent) -> float:
        """How much later than its `time` the crash was, by what is known now."""
        if crash.unit_time and (placed := self.of_crash(crash)):
            return Stamp.on(placed, crash.unit_time.timestamp()).ours_s - crash.time.timestamp()
        return 0.0

    def _find(self, block: Block, steady_s: float) -> Placed | None:
        kin = [timeline for timeline in reversed(self.all) if timeline.boot == block.boot]
        marked = [timeline for timeline in kin if timeline.mark_at(block.seq)]
        mark = mark_of(block) if marked else None
        resent = [timeline for timeline in marked if timeline.mark_at(block.seq) == mark]
        # Nothing new comes of a run that the unit has since restarted from.
        going = [timeline for timeline in kin if not timeline.restarted]
        for timeline in resent or sorted(going, key=lambda t: _distance_s(t, block.time_s)):
            if not resent and timeline in marked and block.time_s <= timeline.newest_s:
                timeline.restarted = True
                return None
            steps = len(timeline.stretches)
            if stretch := timeline.take(block, steady_s):
                self.changed |= len(timeline.stretches) != steps
                timeline.learn_offset()
                return timeline, stretch
        return None

    def _begin(self, block: Block, now: Moment) -> Placed:
        reused = any(timeline.boot == block.boot for timeline in self.all)
        name = (
            f"{block.boot}+{round(now.steady_s * 1000):x}{len(self.all)}" if reused else block.boot
        )
        repeats = self._repeats(block, now)
        absurd = is_unset(block.time_s, block.clock_unset) or block.time_s > now.now_s + AHEAD_S
        trusted = not (absurd or repeats)
        shift_s = 0.0 if trusted and not self._is_taken(block) else self._free_shift_s(block, now)
        timeline = Timeline(block.boot, name, [stretch_of(block, name, trusted, shift_s)], repeats)
        timeline.sampled = _is_sampled(block)
        timeline.stepped_s, self.changed = now.stepped_s, True
        return timeline, timeline.advance(block, block.end_s, now.steady_s)

    def _repeats(self, block: Block, now: Moment) -> bool:
        """A tracker's trace and a second unit share their times with another boot, rightly."""
        return abs(now.now_s - block.end_s) > RIGHT_WITHIN_S and any(
            s.from_s - _OVERLAP_S <= block.time_s < s.to_s - _OVERLAP_S
            for timeline, s in self.stretches()
            if timeline.restarted or (timeline.sampled and _is_sampled(block))
        )

    def _is_taken(self, block: Block) -> bool:
        """Whether another clock's frames have been given this line time."""
        return any(
            s.shift_s and not s.distance_s(block.time_s - s.shift_s) for _, s in self.stretches()
        )

    def _free_shift_s(self, block: Block, now: Moment) -> float:
        """Puts the frame after all earlier ones, by as long as the unit was silent."""
        length_s = block.end_s - block.time_s
        starts_s = (t.span_s[1] + max(0, now.steady_s - t.heard_s - length_s) for t in self.all)
        return max(starts_s, default=now.now_s - length_s) - block.time_s


def _is_sampled(block: Block) -> bool:
    return block.accel_g is not None and not block.lower_bound


def _distance_s(timeline: Timeline, unit_s: float) -> float:
    return min(stretch.distance_s(unit_s) for stretch in timeline.stretches)
