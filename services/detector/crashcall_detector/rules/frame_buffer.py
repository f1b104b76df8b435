"""One vehicle as the detector follows it: its clocks, its detection core and its latest frames."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from crashcall_detection.detector import LEAD_IN_S, Calibration, Detector
from crashcall_detection.findings import Finding, Profile
from crashcall_detector.rules.held_frames import HeldFrames, is_dear_to_decode
from crashcall_detector.rules.quiet_spell import QuietSpell
from crashcall_detector.rules.quiet_table import LEAD_IN_FRAMES, MAX_SEQ, SHORTEST_S, QuietTable
from crashcall_detector.rules.recent_fixes import RecentFixes
from crashcall_detector.rules.timeline import Timeline
from crashcall_detector.rules.timelines import Stamp, Timelines
from crashcall_detector.rules.unit_health import UnitHealth
from crashcall_schemas import binary, glance
from crashcall_schemas.block import Block
from crashcall_schemas.codec import decode_frame, encode_frame
from crashcall_schemas.events import TrackPoint
from crashcall_schemas.limits import MAX_TIME_S
from crashcall_store.records.moment import Moment

# Suspect frames are those that might hold a crash. A longer run keeps its newest part.
MAX_SUSPECT_S = 60.0
_WINDOW_BYTES = 1024 * 1024
_ROUNDING_S = 0.001


class FrameBuffer:
    """A quiet spell puts work off. Each way in first does as much of that as its answer needs."""

    __slots__ = (
        "_detector", "_fixes", "_health", "_heard", "_held", "_newest_s", "_spell", "_timeline",
        "_timelines", "profile", "suspect",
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
        self._spell: QuietSpell | None = None
        self._timelines = timelines or Timelines()
        self._health = health or UnitHealth()
        self._fixes = RecentFixes()
        self.suspect = False
        self._heard = Moment(0.0)
        self._newest_s = -math.inf
        self._timeline: Timeline | None = None  # the newest to have begun
        self._held = HeldFrames()

    @property
    def detector(self) -> Detector:
        self.end_spell()
        return self._detector

    @property
    def armed(self) -> bool:
        return self._detector.armed

    @property
    def calibration(self) -> Calibration:
        """It is saved every few minutes, which as a rule need not end a spell."""
        self.learn()
        owed = self._spell and self._spell.skimmer.owes_calibration
        return (self.detector if owed else self._detector).calibration

    @property
    def timelines(self) -> Timelines:
        self.learn()
        return self._timelines

    @property
    def health(self) -> UnitHealth:
        self.learn()
        return self._health

    @property
    def fixes(self) -> RecentFixes:
        if self._spell:
            self._spell.learn()
            self._spell.unpack_fixes()
        return self._fixes

    @fixes.setter
    def fixes(self, fixes: RecentFixes) -> None:
        self.end_spell()
        self._fixes = fixes

    @property
    def heard(self) -> Moment:
        self.learn()
        return self._spell.heard if self._spell else self._heard

    @heard.setter
    def heard(self, now: Moment) -> None:
        self.end_spell()
        self._heard = now

    @property
    def newest_s(self) -> float:
        """The line time at which the newest frame ends."""
        self.end_spell()
        return self._newest_s

    @property
    def frames(self) -> list[bytes]:
        """The lead-in, and any suspect frames, as they arrived."""
        return self.frames_since(-math.inf)

    def best_fix(self) -> TrackPoint | None:
        self.learn()
        return (self._spell and self._spell.agreed_fix()) or self.fixes.best()

    def faults(self) -> list[str]:
        found = self.health.faults(has_old_fix=self._fixes.old is not None)
        if any(last.sampled and last.name != last.boot for last in self.timelines.all[-1:]):
            found.append("boot was used again, which can lose a crash: make it random")
        return found

    def frames_since(self, now_s: float) -> list[bytes]:
        self.end_spell()
        return [frame for frame, _, _, heard in self._held if heard.now_s > now_s]

    def stamp_impact(self, impact_s: float) -> Stamp:
        """A backlog may share its line time with another boot. The impact is in the louder."""
        self.end_spell()
        if len(self.timelines.all) == 1:
            return self.timelines.stamp(impact_s)
        around = (f for f, s, length_s, _ in self._held if s - 1 <= impact_s <= s + length_s)
        loudest = max(map(self._held.decoded, around), key=_loudness, default=None)
        return self.timelines.stamp(impact_s, loudest.boot if loudest else None)

    def window(self, impact_s: float, impact: Stamp, shares: int) -> list[bytes]:
        """The frames held from around an impact: once each, in order, in g and on its clock.

        Windows that are stored together take equal `shares` of the room for one.
        """
        self.end_spell()
        near = self._held.around(impact_s, MAX_SUSPECT_S, _WINDOW_BYTES // shares)
        return [self._mended(near[s], s - impact_s + impact.unit_s) for s in sorted(near)]

    def feed(self, block: Block, payload: bytes, now: Moment) -> list[Finding]:
        """Changes the block: to line time, to its timeline's name, and to g."""
        self.end_spell()
        end_s = block.end_s
        length_s = end_s - block.time_s
        as_it_came = replace(block) if is_dear_to_decode(payload, length_s) else None
        timeline, stretch = self._timelines.place(block, end_s, now, self.suspect)
        block.boot, block.time_s = timeline.name, block.time_s + stretch.shift_s
        health = self._health
        if timeline is not self._timeline and stretch.first_seq == block.seq:
            self._timeline = timeline
            health.begin_again()
        health.hear(block, payload)
        findings = self._detector.feed(block)
        # The frame that ends the suspicion is kept with the rest.
        keep_s = MAX_SUSPECT_S if self.suspect or findings else LEAD_IN_S
        self.suspect, self._heard = block.ack or self._detector.watching, now
        if block.fix:
            self._fixes.add(block.time_s, block.fix, block.speed_kmh, timeline, self.suspect)
        if self.suspect and block.accel_g is not None and not block.lower_bound:
            health.check_range(block.accel_g)
        newest = block.time_s + length_s > self._newest_s  # spares a search of the frames held
        if newest:
            self._newest_s = block.time_s + length_s
        if newest or not self._held.has(payload, block.time_s):
            self._held.add(payload, block.time_s, length_s, now, keep_s)
            if as_it_came:
                self._held.keep_decoded(payload, as_it_came)
        return findings

    def begin_spell(self, table: QuietTable, topic: str, payload: bytes) -> None:
        """If this binary frame, which has just come, may be the first of a quiet spell."""
        if self.suspect or table.is_full or not self._health.is_sound:
            return
        held = list(self._held)[-LEAD_IN_FRAMES:]
        skimmer = all(each[2] >= SHORTEST_S for each in held) and self._detector.skimmer()
        first = skimmer and glance.first_of_its_form(payload)
        if skimmer and first and skimmer.can_begin_with(first) and self._goes_on_with(first):
            known = self._timelines.all[-1], self._health, self._fixes
            self._spell = QuietSpell(skimmer, *known, held, self._heard)
            self._spell.open_row(table, topic, first, payload, [each[0] for each in held])
            self._held = HeldFrames()

    def _goes_on_with(self, block: Block) -> bool:
        timeline = self._timelines.all[-1]
        return (
            not block.ack
            and block.seq < MAX_SEQ
            and timeline.name == block.boot
            and timeline.goes_on_with(block)
            and timeline.span_s[1] + _ROUNDING_S >= self._newest_s
        )

    def learn(self) -> None:
        """From a spell's frames so far."""
        if self._spell:
            self._spell.learn()

    def end_spell(self) -> None:
        if spell := self._spell:
            self._spell = None
            for frame, line_s, length_s, heard in spell.end():
                self._newest_s = max(self._newest_s, line_s + length_s)
                self._held.add(frame, line_s, length_s, heard, LEAD_IN_S)
            self._heard = spell.heard

    def replay(self, frames: Iterable[bytes], now: Moment) -> list[Finding]:
        return [found for frame in frames for found in self.feed(decode_frame(frame), frame, now)]

    def under(self, profile: Profile) -> "FrameBuffer":
        """The same vehicle with other settings."""
        buffer = FrameBuffer(profile, self.detector.calibration, self.timelines, self.health)
        buffer.replay(self.frames, self.heard)
        buffer.fixes, buffer.heard = self.fixes, self.heard
        return buffer

    def _mended(self, frame: bytes, unit_s: float) -> bytes:
        block, one_g = self._held.decoded(frame), self.health.scale.one_g
        if block.accel_g is not None and one_g != 1 and not block.lower_bound:
            block = replace(block, accel_g=block.accel_g / np.float32(one_g))
        elif abs(block.time_s - unit_s) < 0.001:
            return frame
        # A window is read for its samples, and to write many of those as JSON takes long.
        encode = encode_frame if block.accel_g is block.gyro_dps is None else binary.encode
        return encode(replace(block, time_s=unit_s)) if 0 <= unit_s < MAX_TIME_S else frame


def _loudness(block: Block) -> tuple[bool, float]:
    peak_g = 0.0 if block.accel_g is None else float(np.abs(np.nan_to_num(block.accel_g)).max())
    return bool(block.airbag or block.alarm), peak_g
