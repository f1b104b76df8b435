"""One vehicle's quiet frames in a row. It learns from the table's notes on them, many at a time."""

from collections.abc import Iterator, Sequence
from operator import add

from crashcall_detection.stream.skim import BRAKING_KMH_PER_S, Skimmer
from crashcall_detector.rules.held_frames import Held
from crashcall_detector.rules.quiet_table import LEARN_EVERY, Expected, Notes, QuietTable
from crashcall_detector.rules.recent_fixes import AGREEING, KEPT, RecentFixes, agree
from crashcall_detector.rules.timeline import EARLIEST_S, MARKED, Timeline
from crashcall_detector.rules.tracks import Reading, point_of
from crashcall_detector.rules.unit_health import UnitHealth
from crashcall_schemas import binary
from crashcall_schemas.block import Block, Fix
from crashcall_schemas.events import TrackPoint
from crashcall_schemas.limits import MAX_TIME_S
from crashcall_store.records.moment import Moment


class QuietSpell:
    __slots__ = (
        "_before", "_first_seq", "_fixes", "_health", "_learned_seq", "_packed_seq", "_row",
        "_shift_s", "_table", "_timeline", "_topic", "heard", "skimmer",
    )  # fmt: skip

    def __init__(
        self,
        skimmer: Skimmer,
        timeline: Timeline,
        health: UnitHealth,
        fixes: RecentFixes,
        lead_in: Sequence[Held],
        heard: Moment,
    ) -> None:
        self.skimmer, self._timeline, self._health, self._fixes = skimmer, timeline, health, fixes
        self._shift_s = timeline.stretches[-1].shift_s
        self._before, self.heard = [held[1:] for held in lead_in], heard

    def open_row(
        self, table: QuietTable, topic: str, first: Block, like: bytes, lead_in: list[bytes]
    ) -> None:
        """`first` has just come, as `like`, and is yet to be checked."""
        skimmer, timeline = self.skimmer, self._timeline
        expected = Expected[float](
            *(first.seq, timeline.newest_s, timeline.stretches[-1].to_s),
            slowest=skimmer.slowest() - BRAKING_KMH_PER_S * self._shift_s,
            lat=0,
            lon=0,
            good_fixes=0,
            # Vehicles that began together must not all learn in the same second.
            due_seq=first.seq + 1 + len(table.rows) % LEARN_EVERY,
            until_s=EARLIEST_S if first.time_s < EARLIEST_S else MAX_TIME_S,
            limit_kmh=skimmer.limit_kmh,
            stepped_s=timeline.stepped_s,
        )
        self._table, self._topic = table, topic
        self._row = table.open(topic, expected, like, skimmer.screen.faces, lead_in)
        # The frames from these on have not been learned from, and have not given up their fixes.
        self._first_seq = self._learned_seq = self._packed_seq = first.seq

    def learn(self) -> None:
        """Brings `heard`, and the vehicle's clock, mounting and health, up to date."""
        table, row = self._table, self._row
        if table.next_seq(row) == self._learned_seq:
            return
        expected = table.expected(row)
        seqs, self._learned_seq = range(self._learned_seq, int(expected.seq)), int(expected.seq)
        table.expect(row, "due_seq", seqs.stop + LEARN_EVERY)
        notes = table.notes(row, seqs)
        speeds_kmh, lines_s = _speeds_kmh(notes), self._lines_s(notes)
        pushes = zip(
            notes.push_x, notes.push_y, notes.push_z, notes.length_s, speeds_kmh, strict=True
        )
        self.skimmer.learn(seqs, lines_s[-1], sum(notes.length_s), pushes)
        self._learn_clock(seqs, notes)
        packed = expected.good_fixes >= len(seqs) and self._keep_packed(lines_s[0])
        fixed = notes.lat if packed else _fixes(notes)
        self._health.hear_quiet(zip(lines_s, fixed, speeds_kmh, strict=True), len(seqs))
        if not packed:
            self.unpack_fixes()
        self.heard = Moment(notes.heard_s[-1], expected.stepped_s)
        if self.skimmer.has_drifted:  # the next frame takes the full path, which makes a new screen
            table.expect(row, "until_s", 0)

    def unpack_fixes(self) -> None:
        """Those of the frames that have been learned from."""
        seqs, self._packed_seq = range(self._packed_seq, self._learned_seq), self._learned_seq
        for line_s, fix, speed_kmh in self._known_fixes(seqs):
            self._fixes.add(line_s, fix, speed_kmh, self._timeline)

    def agreed_fix(self) -> TrackPoint | None:
        """The newest fix, if that can be told to be the best without unpacking them all."""
        seqs = range(self._packed_seq, self._learned_seq)[-AGREEING:]
        last = self._known_fixes(seqs)
        agreed = agree([fix for _, fix, _ in last])
        return point_of(last[-1], self._timeline.offset_s) if agreed else None

    def end(self) -> list[Held]:
        """Brings all else up to date, and gives back the lead-in."""
        try:
            self.learn()
            self.unpack_fixes()
        finally:
            frames = self._table.close(self._topic)
        seqs = range(self._first_seq, self._learned_seq)[-len(frames) :]
        notes, earlier = self._table.notes(self._row, seqs), len(frames) - len(seqs)
        heard = [Moment(now_s, self.heard.stepped_s) for now_s in notes.heard_s]
        lines_s = self._lines_s(notes)
        self.skimmer.catch_up(map(_on_the_line, frames[earlier:], lines_s))
        times = [*self._before, *zip(lines_s, notes.length_s, heard, strict=True)]
        return [(frame, *when) for frame, when in zip(frames, times[-len(frames) :], strict=True)]

    def _learn_clock(self, seqs: range, notes: Notes[list[float]]) -> None:
        ends_s = map(add, notes.time_s, notes.length_s)
        self._timeline.advance_over(seqs, notes.time_s[-1], ends_s, notes.heard_s)
        if seqs.start < MARKED:
            self._timeline.put_marks(seqs.start, "".join(map(chr, map(int, notes.mark))))

    def _keep_packed(self, line_s: float) -> bool:
        """While fixes are good, only the last few would be kept, and they can wait till needed."""
        if not self._fixes.goes_on_with(line_s, self._timeline):
            return False
        if self._learned_seq - self._packed_seq > KEPT:
            self._packed_seq = self._learned_seq - KEPT
            self._fixes.make_way()
        return True

    def _lines_s(self, notes: Notes[list[float]]) -> list[float]:
        shift_s = self._shift_s
        return [time_s + shift_s for time_s in notes.time_s] if shift_s else notes.time_s

    def _known_fixes(self, seqs: range) -> list[Reading]:
        notes = self._table.notes(self._row, seqs)
        readings = zip(self._lines_s(notes), _fixes(notes), _speeds_kmh(notes), strict=True)
        return [(line_s, fix, speed_kmh) for line_s, fix, speed_kmh in readings if fix]


def _fixes(notes: Notes[list[float]]) -> Iterator[Fix | None]:
    return map(binary.fix_of, notes.lat, notes.lon, notes.accuracy_m, notes.heading_deg)


def _speeds_kmh(notes: Notes[list[float]]) -> list[float | None]:
    return [speed if speed >= 0 else None for speed in notes.speed_kmh]


def _on_the_line(frame: bytes, line_s: float) -> Block:
    block = binary.decode(frame)
    block.time_s = line_s
    return block
