"""A vehicle's latest frames as they arrived: the lead-in, and any that are suspect."""

from collections.abc import Iterator
from functools import partial

from crashcall_schemas.binary import is_binary
from crashcall_schemas.block import Block
from crashcall_schemas.codec import decode_frame
from crashcall_store.records.moment import Moment

MAX_SUSPECT_BYTES = 2 * 1024 * 1024
_SHORTEST_FRAME_S = 0.05  # what a frame of few or no samples counts for, to bound their number
_EMPTY_FRAME_S = 0.2
_PULSE_S = 0.3
_DENSE_BYTES_A_SECOND = 8192  # of JSON; six axes at 100 Hz take about half of that

Held = tuple[bytes, float, float, Moment]  # a frame, its line time and length, and when it came


def is_dear_to_decode(payload: bytes, length_s: float) -> bool:
    """Whether a run of such frames would take too long to decode again, all at once."""
    dense = len(payload) > _DENSE_BYTES_A_SECOND * max(length_s, _SHORTEST_FRAME_S)
    return (dense or len(payload) > 2 * _DENSE_BYTES_A_SECOND) and not is_binary(payload)


class HeldFrames:
    __slots__ = ("_blocks", "_bytes", "_held", "_total_s")

    def __init__(self) -> None:
        self._held: list[Held] = []
        self._blocks: dict[bytes, Block] = {}
        self._total_s = 0.0
        self._bytes = 0

    def __iter__(self) -> Iterator[Held]:
        return iter(self._held)

    def has(self, payload: bytes, line_s: float) -> bool:
        return any(held[1] == line_s and held[0] == payload for held in self._held)

    def around(self, impact_s: float, reach_s: float, room: int) -> dict[float, bytes]:
        """By line time: the frames of the pulse, and the nearest others while `room` bytes last."""
        distance_s = partial(_distance_s, impact_s)
        found: dict[float, bytes] = {}
        for held in sorted({held[1]: held for held in self._held}.values(), key=distance_s):
            room -= len(held[0])
            if distance_s(held) > (reach_s if room >= 0 else 0):
                break
            found[held[1]] = held[0]
        return found

    def decoded(self, frame: bytes) -> Block:
        """A held frame's block, not to be changed. Each verdict asks for them all."""
        if frame not in self._blocks:
            self._blocks[frame] = decode_frame(frame)
        return self._blocks[frame]

    def keep_decoded(self, frame: bytes, block: Block) -> None:
        self._blocks[frame] = block

    def add(
        self, payload: bytes, line_s: float, length_s: float, heard: Moment, keep_s: float
    ) -> None:
        """Keeps `keep_s` of the frames before it."""
        if length_s < _SHORTEST_FRAME_S:
            length_s = _SHORTEST_FRAME_S if length_s else _EMPTY_FRAME_S
        held = self._held
        while held and (self._total_s - held[0][2] >= keep_s or self._bytes > MAX_SUSPECT_BYTES):
            frame, _, dropped_s, _ = held.pop(0)
            self._total_s -= dropped_s
            self._bytes -= len(frame)
            if self._blocks:  # spares hashing the frame
                self._blocks.pop(frame, None)
        held.append((payload, line_s, length_s, heard))
        self._total_s += length_s
        self._bytes += len(payload)


def _distance_s(impact_s: float, held: Held) -> float:
    _, from_s, length_s, _ = held
    return max(from_s - impact_s - _PULSE_S, impact_s - from_s - length_s, 0)
