"""The vehicles in a quiet spell, a row each. Their next frames are checked and noted together.

Nearly every frame takes this way, so none becomes a `Block`. See docs/internals/scaling.md.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.detector import LEAD_IN_S
from crashcall_detection.stream.screen import FACES, screen_together
from crashcall_detection.stream.skim import BRAKING_KMH_PER_S
from crashcall_detection.stream.split import MAX_PIECE_S, MAX_RATE_HZ, MIN_RATE_HZ
from crashcall_detector.rules.recent_fixes import EVERY_S, KEPT, SHARP_M
from crashcall_detector.rules.timeline import EVEN_S, checksums_of, mark_code
from crashcall_schemas import glance
from crashcall_schemas.binary import MAX_LAT, MAX_LON
from crashcall_schemas.glance import Flags, Floats, Headers
from crashcall_store.records.moment import Moment

T = TypeVar("T")
Places = NDArray[np.intp]

LEAD_IN_FRAMES = 6
SHORTEST_S = LEAD_IN_S / LEAD_IN_FRAMES
LEARN_EVERY = 24  # frames
MAX_SEQ = 2**52  # a row holds it as a float
_NOTES = LEARN_EVERY + KEPT


class Expected(NamedTuple, Generic[T]):
    """What a vehicle's next frame is checked against. Times are on its unit's clock."""

    seq: T
    time_s: T  # of the frame before, as are the next four
    end_s: T
    slowest: T  # see Skimmer.slowest
    lat: T
    lon: T
    good_fixes: T  # in a row, each sharp and apart in time and place from the one before
    due_seq: T  # when its notes must be learned from
    until_s: T
    limit_kmh: T
    stepped_s: T


class Notes(NamedTuple, Generic[T]):
    """What is left to learn from a quiet frame."""

    time_s: T
    length_s: T
    speed_kmh: T  # NaN if unknown
    lat: T
    lon: T
    accuracy_m: T
    heading_deg: T
    push_x: T  # the acceleration, summed over time
    push_y: T
    push_z: T
    heard_s: T
    mark: T


class QuietTable:
    def __init__(self, size: int) -> None:
        # Memory is only taken as rows are first written, so the table need never be copied.
        self._expected = np.zeros((size, len(Expected._fields)))
        self._notes = np.zeros((size, _NOTES, len(Notes._fields)))
        self._forms = np.zeros((size, 2, glance.FORM_WORDS), np.uint64)
        self._faces = np.zeros((size, FACES, 3), np.float32)
        self._frames: list[bytes] = []  # each row's lead-in, as a ring
        self._free: list[int] = []
        self.rows: dict[str, int] = {}  # by the topic of its frames

    @property
    def is_full(self) -> bool:
        return len(self.rows) == len(self._expected)

    def open(
        self,
        topic: str,
        expected: Expected[float],
        like: bytes,
        faces: NDArray[np.float32],
        lead_in: Sequence[bytes],
    ) -> int:
        if not self._free:
            self._free.append(len(self.rows))
            self._frames += [b""] * LEAD_IN_FRAMES
        row = self.rows[topic] = self._free.pop()
        self._expected[row], self._faces[row] = expected, faces
        self._forms[row] = glance.form_of(like)
        for seq, frame in enumerate(lead_in, int(expected.seq) - len(lead_in)):
            self._frames[row * LEAD_IN_FRAMES + seq % LEAD_IN_FRAMES] = frame
        return row

    def close(self, topic: str) -> list[bytes]:
        """Gives back the lead-in."""
        row = self.rows.pop(topic)
        self._free.append(row)
        slots = slice(row * LEAD_IN_FRAMES, (row + 1) * LEAD_IN_FRAMES)
        ring, oldest = self._frames[slots], self.next_seq(row) % LEAD_IN_FRAMES
        self._frames[slots] = [b""] * LEAD_IN_FRAMES
        return [frame for frame in ring[oldest:] + ring[:oldest] if frame]

    def next_seq(self, row: int) -> int:
        return int(self._expected.item(row, 0))

    def expected(self, row: int) -> Expected[float]:
        return Expected._make(self._expected[row].tolist())

    def expect(self, row: int, name: str, value: float) -> None:
        self._expected[row, Expected._fields.index(name)] = value

    def notes(self, row: int, seqs: range) -> Notes[list[float]]:
        first = seqs.start % _NOTES
        notes = self._notes[row].take(np.arange(first, first + len(seqs)), axis=0, mode="wrap")
        return Notes._make(notes.T.tolist())

    def take(
        self, vehicles: Sequence[int], payloads: Sequence[bytes], now: Moment
    ) -> tuple[list[int], list[int]]:
        """For one frame each of some rows. Gives the places of those that were quiet, and of
        those among them whose vehicles must now learn from their notes."""
        rows = np.array(vehicles)
        with np.errstate(all="ignore"):  # a header may hold anything
            headers, quiet = glance.read(payloads, self._forms[rows])
            before = Expected(*self._expected[rows].T)
            after, follows = _follow(before, headers, now)
            quiet &= follows
            sums_g, checksums = self._screen(rows, payloads, headers, quiet)
            notes = _notes_on(headers, sums_g, checksums, now)
        places = quiet.nonzero()[0]
        rows, seqs = rows[places], headers.seq[places].astype(np.intp)
        self._expected[rows] = np.array(after).T[places]
        self._notes[rows, seqs % _NOTES] = np.array(notes).T[places]
        slots, taken = rows * LEAD_IN_FRAMES + seqs % LEAD_IN_FRAMES, places.tolist()
        for slot, place in zip(slots.tolist(), taken, strict=True):
            self._frames[slot] = payloads[place]
        return taken, (quiet & (after.seq >= after.due_seq)).nonzero()[0].tolist()

    def _screen(
        self, rows: Places, payloads: Sequence[bytes], headers: Headers, quiet: Flags
    ) -> tuple[Floats, Floats]:
        """Clears `quiet` where the samples are not. Gives their sums and their checksums."""
        sums_g, checksums = np.zeros((len(rows), 3)), np.zeros(len(rows))
        layouts = headers.n_accel * 256 + headers.boot_size
        for layout in set(layouts[quiet].tolist()):
            places = (quiet & (layouts == layout)).nonzero()[0]
            samples, boot_size = divmod(int(layout), 256)
            alike = [payloads[place] for place in places.tolist()]
            accels_g = glance.accelerations(alike, samples, boot_size)
            quiet[places] = screen_together(self._faces[rows[places]], accels_g)
            sums_g[places] = np.ones(samples, np.float32) @ accels_g
            checksums[places] = checksums_of(accels_g)
        return sums_g, checksums


def _follow(
    before: Expected[Floats], frames: Headers, now: Moment
) -> tuple[Expected[Floats], Flags]:
    """What to expect after each frame, and whether its header is that of a quiet one."""
    time_s, rate_hz, speed_kmh = frames.time_s, frames.rate_hz, frames.speed_kmh
    length_s = frames.n_accel / rate_hz
    end_s = time_s + length_s
    slowest = speed_kmh + BRAKING_KMH_PER_S * time_s
    follows = (frames.seq == before.seq) & (before.stepped_s == now.stepped_s)
    follows &= (rate_hz >= MIN_RATE_HZ) & (rate_hz <= MAX_RATE_HZ)
    follows &= (length_s >= SHORTEST_S) & (length_s <= MAX_PIECE_S)
    follows &= (time_s > before.time_s) & (time_s < before.end_s + EVEN_S)
    follows &= (end_s > before.end_s) & (end_s < before.until_s)
    follows &= ~((slowest < before.slowest) | (speed_kmh > before.limit_kmh))
    good_fixes = (before.good_fixes + 1) * _has_good_fix(before, frames)
    slowest = np.fmax(slowest, before.slowest)
    moved_on = (frames.seq + 1, time_s, end_s, slowest, frames.lat, frames.lon, good_fixes)
    return Expected(*moved_on, *before[len(moved_on) :]), follows


def _has_good_fix(before: Expected[Floats], frames: Headers) -> Flags:
    lat, lon = frames.lat, frames.lon
    good: Flags = (lat != 0) & (np.abs(lat) <= MAX_LAT) & (np.abs(lon) <= MAX_LON)
    good &= (lat != before.lat) | (lon != before.lon)
    good &= (frames.time_s - before.time_s >= EVERY_S) & ~(frames.accuracy_m > SHARP_M)
    return good


def _notes_on(frames: Headers, sums_g: Floats, checksums: Floats, now: Moment) -> Notes[Floats]:
    time_s, speed_kmh = frames.time_s, frames.speed_kmh
    push_x, push_y, push_z = sums_g.T / frames.rate_hz
    return Notes(
        *(time_s, frames.n_accel / frames.rate_hz, speed_kmh),
        *(frames.lat, frames.lon, frames.accuracy_m, frames.heading_deg, push_x, push_y, push_z),
        np.full(len(time_s), now.now_s),
        mark_code(time_s, np.fmax(speed_kmh, 0), checksums),
    )
