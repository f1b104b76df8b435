"""A short way through the detector, for the blocks of a vehicle to which nothing is happening."""

import math
from collections.abc import Iterable

from crashcall_detection.calibration import Vector
from crashcall_detection.fusion.motion import COLLAPSE_KMH
from crashcall_detection.mounting import Mounting
from crashcall_detection.stream.duplicates import Duplicates
from crashcall_detection.stream.reorder import CONTEXT_S, Run
from crashcall_detection.stream.screen import DRIFT_G, Screen
from crashcall_detection.stream.split import MAX_PIECE_S, MAX_RATE_HZ, MIN_RATE_HZ
from crashcall_schemas.block import Block

_SHORTEST_S = 0.2
_BRAKING_KMH_PER_S = COLLAPSE_KMH / 3  # any slower, and `calls_for_a_look` sees no collapse


class Skimmer:
    """Learns from a quiet block as `feed` would, but does not keep it.

    Whoever skims keeps the last LEAD_IN_S of what was taken, and hands that to `catch_up` before
    any other use of the detector. That ends the skimmer.
    """

    __slots__ = (
        "_boot", "_limit_kmh", "_mounting", "_occupants", "_outdated_in_s", "_run", "_seen", "_seq",
        "_slowest", "screen",
    )  # fmt: skip

    def __init__(
        self, run: Run, mounting: Mounting, screen: Screen, seen: Duplicates, limit_kmh: float
    ) -> None:
        self.screen = screen
        self._run, self._mounting, self._seen, self._limit_kmh = run, mounting, seen, limit_kmh
        self._outdated_in_s = CONTEXT_S + MAX_PIECE_S  # the run's blocks, which are then let go
        last = run.blocks[-1]
        self._boot, self._seq, self._occupants = last.boot, last.seq, last.occupants
        # A speed plus what braking could have shed by its time. It never falls in quiet driving.
        self._slowest = max((b.speed_kmh or 0) + _BRAKING_KMH_PER_S * b.time_s for b in run.blocks)

    def takes(self, block: Block, samples: int, sum_g: Vector) -> bool:
        """For a block whose samples have passed `screen`. If False, nothing has changed."""
        speed_kmh, rate_hz, mounting = block.speed_kmh, block.rate_hz or 0.0, self._mounting
        slowest = self._slowest
        if speed_kmh is not None:
            slowest = speed_kmh + _BRAKING_KMH_PER_S * block.time_s
            if slowest < self._slowest or speed_kmh > self._limit_kmh:
                return False
        if not (
            block.seq == self._seq + 1
            and block.boot == self._boot
            and block.occupants == self._occupants
            and not (block.airbag or block.vibration or block.heart_rate_bpm)
            and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ
            and _SHORTEST_S * rate_hz <= samples <= MAX_PIECE_S * rate_hz
            and mounting.gravity
            and math.dist(mounting.gravity, self.screen.gravity) <= DRIFT_G
            and self._seen.add(block)
        ):
            return False
        self._seq, self._slowest = block.seq, slowest
        mounting.learn_sum(block, sum_g, samples, rate_hz)
        if self._outdated_in_s > 0:
            self._outdated_in_s -= samples / rate_hz
            if self._outdated_in_s <= 0:
                self._run.empty()
        return True

    @property
    def owes_calibration(self) -> bool:
        """Whether the detector's calibration, too, needs `catch_up` first."""
        return self._occupants is not None or self._outdated_in_s > 0

    def catch_up(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._run.add(block)
            self._run.trim()
