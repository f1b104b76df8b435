"""A followed vehicle, and what the store is still owed for it."""

from crashcall_detection.findings import Finding, Verdict
from crashcall_detector.crashes.store import record_fix, record_impact
from crashcall_detector.rules import tracks
from crashcall_detector.rules.build_crash import Report, correction_of, report_verdict
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.vehicles import suspect_frames
from crashcall_schemas.block import Block
from crashcall_schemas.events import CrashEvent, TrackPoint
from crashcall_store.connection import Pipe, SyncStore

# A crash that is certain mid-pulse waits this long for the rest, so that the crew is told the
# whole delta-V. Its frames are stored meanwhile.
REST_OF_PULSE_S = 0.15


class PendingWrites:
    __slots__ = (
        "_last_stored",
        "_points",
        "_reports",
        "_stored",
        "_unwritten",
        "buffer",
        "calibrated_s",
        "crash",
        "held_until_s",
        "sighted_s",
        "vehicle_id",
    )  # fmt: skip

    def __init__(self, vehicle_id: str, buffer: FrameBuffer, crash: CrashEvent | None) -> None:
        self.vehicle_id = vehicle_id
        self.buffer = buffer
        self.crash = crash  # the latest, while a better fix could still matter
        self.sighted_s = self.calibrated_s = 0.0  # when those were last written
        self.held_until_s = 0.0
        self._reports: dict[float, Report] = {}  # of the suspect frames, by impact time
        self._unwritten: dict[float, tuple[Report, list[bytes]]] = {}  # with their frames
        self._points: list[TrackPoint] = []
        self._stored = False  # whether the store may hold frames,
        self._last_stored: bytes | None = None  # and the last one, if that is certain

    def resume(self, frames: list[bytes], now_s: float) -> None:
        """Takes over the frames that an earlier process stored."""
        self._stored = True
        self.note(self.buffer.replay(frames, now_s), now_s)

    def note(self, findings: list[Finding], now_s: float) -> None:
        for found in findings:
            if isinstance(found, Verdict):
                report = report_verdict(self.vehicle_id, found, self.buffer, now_s)
                if not found.lower_bound:
                    self.held_until_s = 0.0
                elif found.impact_s not in self._reports:
                    self.held_until_s = now_s + REST_OF_PULSE_S
                self._reports[found.impact_s] = report
                self._owe(report)
        if not self.buffer.suspect:  # once more, while the buffer has the whole window
            while self._reports:
                self._owe(self._reports.popitem()[1])

    def _owe(self, report: Report) -> None:
        self._unwritten[report.impact_s] = (report, self.buffer.window(report.impact_s))

    def follow(self, block: Block, now_s: float) -> bool:
        """Whether this frame's fix may tell more about where the latest crash is."""
        crash = self.crash
        if crash and now_s - (crash.detected_at or crash.time).timestamp() > tracks.FOLLOW_S:
            self.crash = crash = None
        if not (crash and block.fix):
            return False
        correction_s = correction_of(crash).total_seconds()
        point = tracks.point_of((block.time_s, block.fix, block.speed_kmh), correction_s)
        if tracks.with_point(crash.track, point, crash.time) is crash.track:
            return False
        self._points.append(point)
        return True

    def is_held(self, now_s: float) -> bool:
        left_s = self.held_until_s - now_s  # more than the wait, if our clock was set back
        return 0 < left_s < 2 * REST_OF_PULSE_S and self.buffer.detector.watching

    def write_crashes(self, store: SyncStore) -> None:
        while self._points and self.crash:
            self.crash = record_fix(store, self.crash.crash_id, self._points[0])
            del self._points[0]
        self._points.clear()
        for impact_s, (report, window) in sorted(self._unwritten.items()):
            self.crash = record_impact(store, report, window)
            del self._unwritten[impact_s]

    def queue_frames(self, pipe: Pipe, now_s: float) -> None:
        """Call `frames_written` once the pipe has run."""
        buffer, vehicle_id = self.buffer, self.vehicle_id
        if not buffer.suspect:
            if self._stored:
                suspect_frames.queue_closed(pipe, vehicle_id)
            return
        if self._last_stored is None:
            suspect_frames.queue_calibration(pipe, vehicle_id, buffer.detector.calibration)
        suspect_frames.queue_frames(pipe, vehicle_id, buffer.frames, self._last_stored)
        self._stored, self._last_stored = True, None  # a pipe that fails may still have run
        if buffer.detector.watching:
            suspect_frames.queue_timer(pipe, vehicle_id, now_s)
        else:
            suspect_frames.queue_settled(pipe, vehicle_id)

    def frames_written(self) -> None:
        # Settled frames expire, so the next frame writes them all again.
        self._stored = self.buffer.suspect
        self._last_stored = self.buffer.frames[-1] if self.buffer.detector.watching else None
