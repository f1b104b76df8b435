"""One vehicle as the detector follows it: its clocks, its detection core and its latest frames."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

import numpy as np

from crashcall_detection.calibration import Vector
from crashcall_detection.detector import LEAD_IN_S, Calibration, Detector
from crashcall_detection.findings import Finding, Profile
from crashcall_detection.stream.skim import Skimmer
from crashcall_detector.rules.recent_fixes import RecentFixes
from crashcall_detector.rules.timeline import Timeline
from crashcall_detector.rules.timelines import Stamp, Timelines
from crashcall_detector.rules.unit_health import UnitHealth
from crashcall_schemas.block import Block, Samples
from crashcall_schemas.codec import decode_frame, encode_frame
from crashcall_schemas.limits import MAX_TIME_S
from crashcall_store.records.moment import Moment

# Suspect frames are those that might hold a crash. A longer run keeps its newest part.
MAX_SUSPECT_S = 60.0
MAX_SUSPECT_BYTES = 2 * 1024 * 1024
_SHORTEST_FRAME_S = 0.05  # what a frame of few or no samples counts for, to bound their number
_EMPTY_FRAME_S = 0.2

_Held = tuple[bytes, float, float, Moment]  # a frame, its line time and length, and when it came


class FrameBuffer:
    __slots__ = (
        "_bytes", "_detector", "_held", "_skimmed", "_timeline", "_total_s", "fixes", "health",
        "heard", "newest_s", "profile", "skimmer", "suspect", "timelines",
    )  # fmt: skip

    def __init__(
        self,
        profile: Profile,
        calibration: Calibration | None = None,
        timelines: Timelines | None = None,
        health: UnitHealth | None = None,
    ) -> None:
        self.profile = profile
        self._detector = Detector(profile, calibration)
        self.skimmer: Skimmer | None = None
        self._skimmed = 0  # how many of the newest frames the detector has not kept
        self.timelines = timelines or Timelines()
        self.health = health or UnitHealth()
        self.fixes = RecentFixes()
        self.suspect = False
        self.heard = Moment(0.0)
        self.newest_s = -math.inf  # the line time at which the newest frame ends
        self._timeline: Timeline | None = None  # the newest to have begun
        self._held: deque[_Held] = deque()
        self._total_s = 0.0
        self._bytes = 0

    @property
    def detector(self) -> Detector:
        """Up to date with any frames that were skimmed."""
        if self.skimmer:
            owed = islice(self._held, max(0, len(self._held) - self._skimmed), None)
            self.skimmer.catch_up(_on_the_line(frame, line_s) for frame, line_s, _, _ in owed)
            self.skimmer, self._skimmed = None, 0
        return self._detector

    @property
    def calibration(self) -> Calibration:
        """It is saved every few minutes, which as a rule need not end the skimming."""
        owed = self.skimmer and self.skimmer.owes_calibration
        return (self.detector if owed else self._detector).calibration

    @property
    def frames(self) -> list[bytes]:
        """The lead-in, and any suspect frames, as they arrived."""
        return [held[0] for held in self._held]

    def frames_since(self, now_s: float) -> list[bytes]:
        return [frame for frame, _, _, heard in self._held if heard.now_s > now_s]

    def stamp_impact(self, impact_s: float) -> Stamp:
        """A backlog may share its line time with another boot. The impact is in the louder."""
        if len(self.timelines.all) == 1:
            return self.timelines.stamp(impact_s)
        around = (f for f, s, length_s, _ in self._held if s - 1 <= impact_s <= s + length_s)
        loudest = max(map(decode_frame, around), key=_loudness, default=None)
        return self.timelines.stamp(impact_s, loudest.boot if loudest else None)

    def window(self, impact_s: float, impact: Stamp) -> list[bytes]:
        """The frames held from around an impact: once each, in order, in g and on its clock."""
        near = {s: frame for frame, s, _, _ in self._held if abs(s - impact_s) < MAX_SUSPECT_S}
        return [self._mended(near[s], s - impact_s + impact.unit_s) for s in sorted(near)]

    def feed(self, block: Block, payload: bytes, now: Moment) -> list[Finding]:
        """Changes the block: to line time, to its timeline's name, and to g."""
        end_s = block.end_s
        length_s = end_s - block.time_s
        timeline, stretch = self.timelines.place(block, end_s, now, self.suspect)
        block.boot, block.time_s = timeline.name, block.time_s + stretch.shift_s
        health = self.health
        if timeline is not self._timeline and stretch.first_seq == block.seq:
            self._timeline = timeline
            health.begin_again()
        health.hear(block, payload)
        findings = self.detector.feed(block)
        # The frame that ends the suspicion is kept with the rest.
        keep_s = MAX_SUSPECT_S if self.suspect or findings else LEAD_IN_S
        self.suspect, self.heard = block.ack or self._detector.watching, now
        if block.fix:
            self.fixes.add(block.time_s, block.fix, block.speed_kmh, timeline, self.suspect)
        if self.suspect and block.accel_g is not None and not block.lower_bound:
            health.check_range(block.accel_g)
        newest = block.time_s + length_s > self.newest_s  # spares a search of the frames held
        if newest:
            self.newest_s = block.time_s + length_s
        if newest or not self._holds(payload, block.time_s):
            self._remember(payload, block.time_s, length_s, keep_s)
        return findings

    def begin_skimming(self) -> Skimmer | None:
        if not self.suspect and self.health.scale.one_g == 1:
            self.skimmer = self._detector.skimmer()
        return self.skimmer

    def skim(
        self, block: Block, accel_g: Samples, sum_g: Vector, payload: bytes, now: Moment
    ) -> bool:
        """As `feed`, for a frame that has passed the skimmer's screen. If False, feed it."""
        skimmer, timeline, (now_s, stepped_s) = self.skimmer, self.timelines.all[-1], now
        if block.ack or timeline.name != block.boot or timeline.stepped_s != stepped_s:
            return False
        if not (skimmer and block.rate_hz and timeline.goes_on_with(block)):
            return False
        block.accel_g, count, unit_s = accel_g, len(accel_g), block.time_s
        end_s = unit_s + count / block.rate_hz
        length_s = end_s - unit_s
        block.time_s = line_s = unit_s + timeline.stretches[-1].shift_s
        if line_s + length_s <= self.newest_s or not skimmer.takes(block, count, sum_g):
            return False
        self._skimmed += 1
        self.heard, self.newest_s = now, line_s + length_s
        self.health.hear(block, payload)
        block.time_s = unit_s
        timeline.advance(block, end_s, now_s - stepped_s)
        if block.fix:
            self.fixes.add(line_s, block.fix, block.speed_kmh, timeline)
        self._remember(payload, line_s, length_s, LEAD_IN_S)
        return True

    def replay(self, frames: Iterable[bytes], now: Moment) -> list[Finding]:
        return [found for frame in frames for found in self.feed(decode_frame(frame), frame, now)]

    def under(self, profile: Profile) -> "FrameBuffer":
        """The same vehicle with other settings."""
        buffer = FrameBuffer(profile, self.detector.calibration, self.timelines, self.health)
        buffer.replay(self.frames, self.heard)
        buffer.fixes, buffer.heard = self.fixes, self.heard
        return buffer

    def _mended(self, frame: bytes, unit_s: float) -> bytes:
        block, one_g = decode_frame(frame), self.health.scale.one_g
        if block.accel_g is not None and one_g != 1 and not block.lower_bound:
            block.accel_g /= one_g
        elif abs(block.time_s - unit_s) < 0.001:
            return frame
        return encode_frame(replace(block, time_s=unit_s)) if 0 <= unit_s < MAX_TIME_S else frame

    def _holds(self, payload: bytes, line_s: float) -> bool:
        return any(held[1] == line_s and held[0] == payload for held in self._held)

    def _remember(self, payload: bytes, line_s: float, length_s: float, keep_s: float) -> None:
        if length_s < _SHORTEST_FRAME_S:
            length_s = _SHORTEST_FRAME_S if length_s else _EMPTY_FRAME_S
        held = self._held
        while held and (self._total_s - held[0][2] >= keep_s or self._bytes > MAX_SUSPECT_BYTES):
            frame, _, dropped_s, _ = held.popleft()
            self._total_s -= dropped_s
            self._bytes -= len(frame)
        held.append((payload, line_s, length_s, self.heard))
        self._total_s += length_s
        self._bytes += len(payload)


def _on_the_line(frame: bytes, line_s: float) -> Block:
    block = decode_frame(frame)
    block.time_s = line_s
    return block


def _loudness(block: Block) -> tuple[bool, float]:
    peak_g = 0.0 if block.accel_g is None else float(np.abs(np.nan_to_num(block.accel_g)).max())
    return bool(block.airbag or block.alarm), peak_g
