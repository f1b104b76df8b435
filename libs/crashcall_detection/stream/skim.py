"""A short way through the detector, for the blocks of a vehicle to which nothing is happening."""

import math
from collections.abc import Iterable

from crashcall_detection.fusion.motion import COLLAPSE_KMH
from crashcall_detection.mounting import Mounting, Push
from crashcall_detection.stream.duplicates import Duplicates
from crashcall_detection.stream.reorder import CONTEXT_S, Run
from crashcall_detection.stream.screen import DRIFT_G, Screen
from crashcall_detection.stream.split import MAX_PIECE_S
from crashcall_schemas.block import Block

BRAKING_KMH_PER_S = COLLAPSE_KMH / 3  # any slower, and `calls_for_a_look` sees no collapse


class Skimmer:
    """Learns from quiet blocks as `feed` would, but does not keep them.

    Whoever skims keeps the last LEAD_IN_S of what was taken, and hands that to `catch_up` before
    any other use of the detector. That ends the skimmer.
    """

    __slots__ = (
        "_boot", "_mounting", "_occupants", "_outdated_in_s", "_run", "_seen", "limit_kmh",
        "screen",
    )  # fmt: skip

    def __init__(
        self, run: Run, mounting: Mounting, screen: Screen, seen: Duplicates, limit_kmh: float
    ) -> None:
        self.screen, self.limit_kmh = screen, limit_kmh
        self._run, self._mounting, self._seen = run, mounting, seen
        self._outdated_in_s = CONTEXT_S + MAX_PIECE_S  # the run's blocks, which are then let go
        self._boot, self._occupants = run.blocks[-1].boot, run.blocks[-1].occupants

    def can_begin_with(self, block: Block) -> bool:
        """Whether its samples, its speed and its time are all that is left to check."""
        last = self._run.blocks[-1]
        return (
            (block.boot, block.seq - 1, block.occupants) == (last.boot, last.seq, last.occupants)
            and not (block.airbag or block.vibration or block.heart_rate_bpm)
            and self._mounting.learned_to[:2] == (last.boot, last.seq)
            and self._seen.is_newest(last)
            and not self.has_drifted
        )

    def slowest(self) -> float:
        """A speed plus what braking could have shed by its time. Quiet driving never lowers it."""
        return max((b.speed_kmh or 0) + BRAKING_KMH_PER_S * b.time_s for b in self._run.blocks)

    @property
    def has_drifted(self) -> bool:
        gravity = self._mounting.gravity
        return not gravity or math.dist(gravity, self.screen.gravity) > DRIFT_G

    def learn(self, seqs: range, last_s: float, length_s: float, pushes: Iterable[Push]) -> None:
        """From blocks that follow on, which last `length_s` in all. The last began at `last_s`."""
        self._seen.extend(self._boot, seqs, last_s)
        self._mounting.learned_to = (self._boot, seqs[-1], last_s)
        self._mounting.learn_pushes(pushes)
        if self._outdated_in_s > 0:
            self._outdated_in_s -= length_s
            if self._outdated_in_s <= 0:
                self._run.empty()

    @property
    def owes_calibration(self) -> bool:
        """Whether the detector's calibration, too, needs `catch_up` first."""
        return self._occupants is not None or self._outdated_in_s > 0

    def catch_up(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._run.add(block)
            self._run.trim()
