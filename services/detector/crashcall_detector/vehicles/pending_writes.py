"""A followed vehicle, and what the store is still owed for it."""

from functools import partial

from crashcall_detection.findings import Finding, Verdict
from crashcall_detector.crashes.store import record_change, record_impact
from crashcall_detector.rules import tracks
from crashcall_detector.rules.build_crash import Report, report_verdict, retimed, shifted
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.rules.timelines import Timelines, within_range
from crashcall_detector.vehicles import suspect_frames
from crashcall_schemas.block import Block
from crashcall_schemas.events import CrashEvent
from crashcall_store.connection import Pipe, SyncStore
from crashcall_store.records.moment import Moment

# A crash that is certain mid-pulse waits this long for the rest, so that the crew is told the
# whole delta-V. Its frames are stored meanwhile.
REST_OF_PULSE_S = 0.15
_WORTH_RETIMING_S = 2.0
_RETIMED_FOR_S = 300.0


class PendingWrites:
    __slots__ = (
        "_has_fixes",
        "_last_stored",
        "_provisional",
        "_reports",
        "_settled",
        "_stored",
        "_taken_up",
        "_unwritten",
        "buffer",
        "calibrated_armed", "calibrated_s",
        "crash",
        "erased_s",
        "held_until_s",
        "sighted_s",
        "vehicle_id",
    )  # fmt: skip

    def __init__(self, vehicle_id: str, buffer: FrameBuffer, crash: CrashEvent | None) -> None:
        self.vehicle_id = vehicle_id
        self.buffer = buffer
        self.crash = crash  # the latest, while a better fix could still matter
        self.erased_s: float | None = None  # when the vehicle's data last was
        # These are in steady time.
        self.sighted_s = self.calibrated_s = 0.0  # when those were last written
        self.held_until_s = 0.0
        self.calibrated_armed = buffer.detector.armed  # a phone must stay so across a restart
        self._taken_up = Moment(0.0, buffer.heard.stepped_s)  # when the crash was
        self._provisional = False  # whether its time may yet be corrected
        self._reports: dict[float, Report] = {}  # of the suspect frames, by line time
        self._unwritten: dict[float, tuple[Report, list[bytes]]] = {}  # with their frames
        self._has_fixes = False  # that the crash lacks
        self._stored = False  # whether the store may hold frames,
        self._last_stored: bytes | None = None  # and the last one, if that is certain
        self._settled: Moment | None = None  # when they were written, if they are to expire

    def resume(self, frames: list[bytes], now: Moment) -> None:
        """Takes over the frames that an earlier process stored."""
        if not frames:
            return
        self._stored = True
        if self.crash and (detected_at := self.crash.detected_at):
            self._provisional = True
            self._taken_up = now._replace(now_s=min(detected_at.timestamp(), now.now_s))
        self.note(self.buffer.replay(frames, now), now)

    def note(self, findings: list[Finding], now: Moment) -> None:
        owed: dict[float, Report] = {}
        for found in findings:
            if isinstance(found, Verdict):
                report = report_verdict(self.vehicle_id, found, self.buffer, now.now_s)
                if not found.lower_bound:
                    self.held_until_s = 0.0
                elif found.impact_s not in self._reports:
                    self.held_until_s = now.steady_s + REST_OF_PULSE_S
                self._reports[found.impact_s] = owed[found.impact_s] = report
        if not self.buffer.suspect:  # once more, while the buffer has the whole window
            owed, self._reports = self._reports, {}
        for impact_s, report in owed.items():
            window = self.buffer.window(impact_s, report.impact, shares=len(owed))
            self._unwritten[impact_s] = (report, window)

    def take_up(self, crash: CrashEvent | None) -> None:
        """Follows this crash. Its time is provisional unless the unit's frames are live."""
        if crash and (not self.crash or self.crash.crash_id != crash.crash_id):
            placed = self.buffer.timelines.of_crash(crash)
            live = placed and placed[0].is_live and not self.buffer.timelines.drift_s(crash)
            self._provisional, self._taken_up = not live, self.buffer.heard
        if crash:
            self.crash = crash
            self.buffer.end_spell()  # each fix may tell where it is

    def follow(self, block: Block, now: Moment) -> bool:
        """Whether this frame's fix tells more about where the latest crash is."""
        crash, timelines = self.crash, self.buffer.timelines
        if not (crash and block.fix):
            return False
        if now.steady_s > self._taken_up.steady_s + tracks.FOLLOW_S and not tracks.is_followed(
            crash, now.now_s
        ):
            self.crash = None
            return False
        time_s = within_range(
            timelines.stamp(block.time_s, timelines.all[-1].boot).ours_s - timelines.drift_s(crash)
        )
        if tracks.may_tell(crash, tracks.point_of((time_s, block.fix, block.speed_kmh))):
            self._has_fixes |= self._with_fixes(crash).track is not crash.track
        return self._has_fixes

    def _with_fixes(self, crash: CrashEvent) -> CrashEvent:
        points = shifted(self.buffer.fixes.points(), -self.buffer.timelines.drift_s(crash))
        return crash.model_copy(update={"track": tracks.extended(crash, points)})

    def is_held(self, now: Moment) -> bool:
        return now.steady_s < self.held_until_s and self.buffer.detector.watching

    def write_crashes(self, store: SyncStore) -> None:
        if self._has_fixes and self.crash:
            self.crash = record_change(store, self.crash.crash_id, self._with_fixes)
        self._has_fixes = False
        for impact_s, (report, window) in sorted(self._unwritten.items()):
            self.take_up(record_impact(store, report, window))
            del self._unwritten[impact_s]

    def retime(self, store: SyncStore, now: Moment) -> None:
        """Corrects the crash's time, once the unit's clock or ours has turned out to be wrong."""
        crash, timelines = self.crash, self.buffer.timelines
        doubtful = self._provisional or timelines.changed
        learning = doubtful and now.steady_s < self._taken_up.steady_s + _RETIMED_FOR_S
        if not (crash and (learning or now.stepped_s != self._taken_up.stepped_s)):
            return
        timelines.follow_our_clock(now)
        placed = timelines.of_crash(crash)
        live = bool(placed and placed[0].is_live)
        believed = crash.time == crash.unit_time
        if abs(timelines.drift_s(crash)) > _WORTH_RETIMING_S and (live or not believed):
            self.crash = record_change(store, crash.crash_id, partial(_corrected, timelines))
        self._provisional &= not live
        self._taken_up = Moment(self._taken_up.steady_s + now.stepped_s, now.stepped_s)

    def queue_frames(self, pipe: Pipe, now: Moment) -> None:
        """Call `frames_written` once the pipe has run."""
        buffer, vehicle_id = self.buffer, self.vehicle_id
        if not buffer.suspect:
            if self._stored:
                suspect_frames.queue_closed(pipe, vehicle_id)
                suspect_frames.queue_learned(pipe, vehicle_id, buffer)
            return
        if self._last_stored is None or self._settled:
            suspect_frames.queue_calibration(pipe, vehicle_id, buffer.detector.calibration)
        if self._settled and suspect_frames.may_have_expired(self._settled, now):
            self._last_stored = None
        suspect_frames.queue_learned(pipe, vehicle_id, buffer)
        suspect_frames.queue_frames(pipe, vehicle_id, buffer.frames, self._last_stored)
        self._stored, self._last_stored = True, None  # a pipe that fails may still have run
        if buffer.detector.watching:
            suspect_frames.queue_timer(pipe, vehicle_id, self.verdict_due_s)
        else:
            suspect_frames.queue_settled(pipe, vehicle_id)

    @property
    def verdict_due_s(self) -> float:
        patience_s = self.buffer.detector.patience_s
        return self.buffer.heard.steady_s + max(suspect_frames.SILENCE_S, patience_s)

    def frames_written(self, now: Moment) -> None:
        self._stored = self.buffer.suspect
        self._last_stored = self.buffer.frames[-1] if self._stored else None
        self._settled = None if self.buffer.detector.watching else now


def _corrected(timelines: Timelines, crash: CrashEvent) -> CrashEvent:
    return retimed(crash, timelines.drift_s(crash))
