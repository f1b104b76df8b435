"""One vehicle as the detector follows it: its detection core, its latest frames and its fix."""

from collections import deque
from collections.abc import Iterable

from crashcall_detection.detector import LEAD_IN_S, Calibration, Detector
from crashcall_detection.findings import Finding, Profile
from crashcall_detector.rules import clock
from crashcall_detector.rules.tracks import Reading, point_of
from crashcall_schemas.block import Block
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.events import TrackPoint

# Suspect frames are those that might hold a crash. A longer run keeps its newest part.
MAX_SUSPECT_S = 60.0
MAX_SUSPECT_BYTES = 2 * 1024 * 1024
_SHORTEST_FRAME_S = 0.05  # what a frame of few or no samples counts for, to bound their number
_EMPTY_FRAME_S = 0.2


class FrameBuffer:
    __slots__ = (
        "_bytes",
        "_fix",
        "_fix_heard_s",
        "_frames",
        "_newest_s",
        "_spans_s",
        "_total_s",
        "boot",
        "detector",
        "heard_s",
        "old_fix",
        "profile",
        "suspect",
        "unit_s",
    )  # fmt: skip

    def __init__(self, profile: Profile, calibration: Calibration | None = None) -> None:
        self.profile = profile
        self.detector = Detector(profile, calibration)
        self.suspect = False
        self.old_fix: TrackPoint | None = None  # from before this buffer began
        self._fix: Reading | None = None
        self._fix_heard_s = 0.0
        self.boot = ""
        self.unit_s = 0.0  # the unit's clock at the end of the last frame,
        self.heard_s = 0.0  # and ours when that frame came
        self._frames: deque[bytes] = deque()
        self._spans_s: deque[float] = deque()
        self._total_s = self._newest_s = 0.0
        self._bytes = 0

    @property
    def frames(self) -> list[bytes]:
        """The lead-in, and any suspect frames, as they arrived."""
        return list(self._frames)

    @property
    def last_fix(self) -> TrackPoint | None:
        if self._fix is None:
            return self.old_fix
        return point_of(self._fix, clock.correction_s(self._fix[0], self._fix_heard_s))

    def points(self) -> list[TrackPoint]:
        """The fixes in the frames held, on our clock, and the last good one however old."""
        correction_s = clock.correction_s(self.unit_s, self.heard_s)
        blocks = [block for block in map(decode_frame, self._frames) if block.boot == self.boot]
        points = [point_of((b.time_s, b.fix, b.speed_kmh), correction_s) for b in blocks if b.fix]
        return points or ([last] if (last := self.last_fix) else [])

    def window(self, impact_s: float) -> list[bytes]:
        """The frames held from around this impact, each once and in order."""
        blocks = ((decode_frame(frame), frame) for frame in self._frames)
        near = {
            (block.time_s, block.seq): frame
            for block, frame in blocks
            if block.end_s > impact_s - MAX_SUSPECT_S and block.time_s < impact_s + MAX_SUSPECT_S
        }
        return [near[key] for key in sorted(near)]

    def feed(self, block: Block, payload: bytes, now_s: float) -> list[Finding]:
        findings = self.detector.feed(block)
        end_s = block.end_s
        self.boot, self.unit_s, self.heard_s = block.boot, end_s, now_s
        if block.fix and self._is_newer(block.time_s):
            self._fix, self._fix_heard_s = (block.time_s, block.fix, block.speed_kmh), now_s
        # The frame that ends the suspicion is kept with the rest.
        keep_s = MAX_SUSPECT_S if self.suspect or findings else LEAD_IN_S
        self.suspect = block.ack or self.detector.watching
        newest = block.time_s > self._newest_s  # spares a search of the frames held
        if newest:
            self._newest_s = block.time_s
        if newest or payload not in self._frames:
            self._remember(payload, end_s - block.time_s, keep_s)
        return findings

    def replay(self, frames: Iterable[bytes], now_s: float) -> list[Finding]:
        return [found for frame in frames for found in self.feed(decode_frame(frame), frame, now_s)]

    def under(self, profile: Profile) -> "FrameBuffer":
        """The same vehicle with other settings."""
        buffer = FrameBuffer(profile, self.detector.calibration)
        buffer.replay(self._frames, self.heard_s)
        buffer.old_fix, buffer.heard_s = self.last_fix, self.heard_s
        return buffer

    def _is_newer(self, time_s: float) -> bool:
        """A backlog must not replace a live fix. A clock that was set back must, before long."""
        return self._fix is None or time_s >= self._fix[0] or self.heard_s > self._fix_heard_s + 10

    def _remember(self, payload: bytes, span_s: float, keep_s: float) -> None:
        span_s = max(span_s, _SHORTEST_FRAME_S) if span_s else _EMPTY_FRAME_S
        frames, spans_s = self._frames, self._spans_s
        while frames and (self._total_s - spans_s[0] >= keep_s or self._bytes > MAX_SUSPECT_BYTES):
            self._total_s -= spans_s.popleft()
            self._bytes -= len(frames.popleft())
        frames.append(payload)
        spans_s.append(span_s)
        self._total_s += span_s
        self._bytes += len(payload)
