"""A run is a stretch of one boot's blocks, kept in order. A backlog and live frames make two."""

from bisect import bisect

from crashcall_detection.calibration import Cabin
from crashcall_detection.stream.pace import Pace
from crashcall_schemas.block import Block

CONTEXT_S = 3.5  # kept while all is quiet
WINDOW_S = 30.0  # kept while watching, besides what has not been judged yet
_LEAD_S = 4.5  # kept from before what is in question
_MAX_BLOCKS = 2000  # however short they are
_REACH_S = 5.0
_REACH_SEQ = 4


class Run:
    __slots__ = (
        "_lengths_s", "blind_s", "blocks", "cabin", "idle_s", "length_s", "open_s", "pace",
        "watching",
    )  # fmt: skip

    def __init__(self, cabin: Cabin) -> None:
        self.blocks: list[Block] = []
        self._lengths_s: list[float] = []
        self.length_s = 0.0
        self.cabin = cabin  # as it was before the first block
        self.watching = False
        self.pace: Pace | None = None  # set while there is something to look at, and soon after
        self.open_s = 0.0  # how much of the newest data is in question, while watching
        self.blind_s = 0.0  # how much of its start has lost what came before
        self.idle_s = 0.0  # how much data other runs have had since this one had any

    def distance(self, block: Block) -> int | None:
        """By how many frames the block misses the run's end, or None if it belongs elsewhere."""
        first, last = self.blocks[0], self.blocks[-1]
        if block.boot != last.boot:
            return None
        ahead = block.seq - last.seq
        if ahead > 0:
            near = ahead <= _REACH_SEQ or 0 <= block.time_s - last.end_s <= _REACH_S
            return ahead - 1 if near else None
        if ahead == 0 and 0 < block.time_s - last.time_s <= _REACH_S:
            return 0
        if block.seq < first.seq:
            near = first.seq - block.seq <= _REACH_SEQ or 0 <= first.time_s - block.time_s <= 1
            return first.seq - block.seq if near and self.has_room else None
        same_seq = (held for held in self.blocks if held.seq == block.seq)
        reused = any(not 0 < block.time_s - held.time_s < WINDOW_S for held in same_seq)
        return None if reused else 0

    @property
    def has_room(self) -> bool:
        return self.watching or self.length_s < CONTEXT_S

    def add(self, block: Block) -> float:
        """Puts the block in its place, and returns how long it lasts."""
        blocks = self.blocks
        if block.accel_g is not None and block.rate_hz:
            length_s = max(len(block.accel_g) / block.rate_hz, 0.0005)
        else:
            since_s = block.time_s - blocks[-1].end_s if blocks else 0.0
            length_s = min(max(since_s, 0.01), 1.0)
        if blocks and block.seq < blocks[-1].seq:
            place = bisect(blocks, block.seq, key=lambda held: held.seq)
            blocks.insert(place, block)
            self._lengths_s.insert(place, length_s)
        else:
            blocks.append(block)
            self._lengths_s.append(length_s)
        self.length_s += length_s
        self.idle_s = 0.0
        if self.watching:
            self.open_s += length_s
        return length_s

    def leads_into(self, other: "Run") -> bool:
        last, first = self.blocks[-1], other.blocks[0]
        return last.boot == first.boot and last.seq + 1 == first.seq

    def absorb(self, later: "Run") -> None:
        for block in later.blocks:
            self.add(block)
        self.watching |= later.watching
        self.open_s = self.length_s
        self.pace = later.pace or self.pace

    def trim(self) -> None:
        keep_s = CONTEXT_S
        if self.watching:
            keep_s = min(self.open_s + _LEAD_S, WINDOW_S + (self.pace.unseen_s if self.pace else 0))
        while self.length_s - self._lengths_s[0] >= keep_s or len(self.blocks) > _MAX_BLOCKS:
            self.length_s -= self._lengths_s.pop(0)
            self.cabin = self.cabin.after(self.blocks.pop(0))
            self.blind_s = 2.0 if self.watching else 0.3

    def empty(self) -> None:
        self.cabin = self.cabin_at_end()
        self.blocks, self._lengths_s, self.length_s = [], [], 0.0

    def cabin_at_end(self) -> Cabin:
        cabin = self.cabin
        for block in self.blocks:
            cabin = cabin.after(block)
        return cabin
