"""Which frames are sent in each mode, and under which number and time. No I/O, and no clock."""

from collections import deque
from dataclasses import replace
from itertools import count
from typing import Literal

import numpy as np

from crashcall_detection.detector import LEAD_IN_S
from crashcall_gateway.frames.blocks import take_readings
from crashcall_schemas.block import Block

Mode = Literal["stream", "triggered"]

FRAME_S = 1.0


class LeadIn:
    """Numbers the frames that are to be sent, and adds the lead-in before a kept one.

    When streaming, the lead-in has gone already: it goes again, with its own numbers, as kept.
    When triggered, heartbeats are made from frames too old to be a lead-in, so that what is sent
    never steps back in time. Frames come on a steady clock, and leave on the unit's.
    """

    def __init__(self, boot: str, mode: Mode, heartbeat_s: float) -> None:
        self.stepped_s = 0.0  # how far the unit's clock has been set
        self.clock_unset = False
        self._boot = boot
        self._streaming = mode == "stream"
        self._heartbeat_s = heartbeat_s
        self._seq = count()
        self._lead_in: deque[tuple[float, Block]] = deque()  # each with its steady end
        self._unsent: Block | None = None  # readings since the last heartbeat
        self._beat_s = -np.inf

    def add(self, frame: Block) -> list[Block]:
        end_s = frame.end_s
        if self._streaming:
            frame = self._numbered(frame)
        if frame.ack:
            return self._with_lead_in(frame)
        self._lead_in.append((end_s, frame))
        expired = []
        while abs(end_s - self._lead_in[0][0]) > LEAD_IN_S + FRAME_S:
            expired.append(self._lead_in.popleft()[1])
        return [frame] if self._streaming else self._heartbeats(expired)

    def flush(self) -> list[Block]:
        """The last position, when no more frames are coming."""
        expired = self._take_lead_in()
        return [] if self._streaming else self._heartbeats(expired) + self._beat()

    def _take_lead_in(self) -> list[Block]:
        frames = [frame for _, frame in self._lead_in]
        self._lead_in.clear()
        return frames

    def _with_lead_in(self, frame: Block) -> list[Block]:
        kept = [replace(earlier, ack=True) for earlier in (*self._take_lead_in(), frame)]
        if self._streaming:
            return kept
        return [replace(beat, ack=True) for beat in self._beat()] + list(map(self._numbered, kept))

    def _heartbeats(self, frames: list[Block]) -> list[Block]:
        beats = []
        for frame in frames:
            self._unsent = self._unsent or Block(self._boot, 0, frame.time_s)
            self._unsent.time_s = frame.time_s
            take_readings(self._unsent, frame)
            if abs(frame.time_s - self._beat_s) >= self._heartbeat_s:
                beats += self._beat()
        return beats

    def _beat(self) -> list[Block]:
        beat, self._unsent = self._unsent, None
        if beat is None:
            return []
        self._beat_s = beat.time_s
        return [self._numbered(beat)]

    def _numbered(self, frame: Block) -> Block:
        return replace(
            frame,
            boot=self._boot,
            seq=next(self._seq),
            time_s=frame.time_s + self.stepped_s,
            clock_unset=self.clock_unset,
        )
