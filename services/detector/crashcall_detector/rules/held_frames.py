"""A vehicle's latest frames as they arrived: the lead-in, and any that are suspect."""

from collections.abc import Iterator

from crashcall_store.records.moment import Moment

MAX_SUSPECT_BYTES = 2 * 1024 * 1024
_SHORTEST_FRAME_S = 0.05  # what a frame of few or no samples counts for, to bound their number
_EMPTY_FRAME_S = 0.2

Held = tuple[bytes, float, float, Moment]  # a frame, its line time and length, and when it came


class HeldFrames:
    __slots__ = ("_bytes", "_held", "_total_s")

    def __init__(self) -> None:
        self._held: list[Held] = []
        self._total_s = 0.0
        self._bytes = 0

    def __iter__(self) -> Iterator[Held]:
        return iter(self._held)

    def has(self, payload: bytes, line_s: float) -> bool:
        return any(held[1] == line_s and held[0] == payload for held in self._held)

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
        held.append((payload, line_s, length_s, heard))
        self._total_s += length_s
        self._bytes += len(payload)
