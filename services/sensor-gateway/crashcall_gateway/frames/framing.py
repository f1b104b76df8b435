"""Short runs of samples become frames, and frames become what the uplink should send."""

import secrets
from dataclasses import replace
from itertools import count

import numpy as np

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Finding, Verdict
from crashcall_gateway.frames.blocks import has_jolt, sample_count, take_readings
from crashcall_gateway.frames.lead_in import FRAME_S, LeadIn, Mode
from crashcall_schemas.block import Block, Samples
from crashcall_schemas.limits import MAX_SAMPLES

HURRY_S = 0.5  # a crash pulse is over by then, and the unit may not outlive it


class Framer:
    """Joins runs into frames of about a second, and cuts them short around a jolt.

    A frame has `ack` set if the detector was watching during any part of it.
    """

    def __init__(self) -> None:
        self._runs: list[Block] = []
        self._watching = False
        self._jolt_s = -np.inf

    def add(self, run: Block, watching: bool, decided: bool) -> list[Block]:
        frames = [] if self._continued_by(run) else self.flush()
        self._runs.append(replace(run, ack=watching or decided or self._watching))
        if watching and (not self._watching or has_jolt(run)):
            self._jolt_s = run.end_s
        self._watching = watching
        hurry = decided or 0 <= run.end_s - self._jolt_s < HURRY_S
        if hurry or run.end_s - self._runs[0].time_s >= FRAME_S - 0.02:
            frames += self.flush()
        return frames

    def flush(self) -> list[Block]:
        runs, self._runs = self._runs, []
        return [_join(runs)] if runs else []

    def _continued_by(self, run: Block) -> bool:
        if not self._runs:
            return True
        last = self._runs[-1]
        if _layout(run) != _layout(last):
            return False
        if not run.rate_hz or not sample_count(run):
            return 0 <= run.time_s - last.time_s < FRAME_S
        fits = sum(map(sample_count, [*self._runs, run])) <= MAX_SAMPLES
        return fits and abs(run.time_s - last.end_s) * run.rate_hz < 0.25


def _layout(run: Block) -> tuple[float | None, bool, bool]:
    return run.rate_hz, run.accel_g is None, run.gyro_dps is None


def _join(runs: list[Block]) -> Block:
    frame = replace(
        runs[0],
        accel_g=_stack([run.accel_g for run in runs]),
        gyro_dps=_stack([run.gyro_dps for run in runs]),
        ack=any(run.ack for run in runs),
    )
    for run in runs[1:]:
        take_readings(frame, run)
    return frame


def _stack(parts: list[Samples | None]) -> Samples | None:
    known = [part for part in parts if part is not None]
    return np.concatenate(known) if known else None


Output = tuple[list[Block], list[Finding]]


class FrameSelector:
    """The runs' own `boot` and `seq` are ignored. Its detector never sees the clock being set."""

    def __init__(self, detector: Detector, mode: Mode, heartbeat_s: float) -> None:
        self.detector = detector
        self.boot = secrets.token_hex(4)
        self._runs = count()
        self._framer = Framer()
        self._lead_in = LeadIn(self.boot, mode, heartbeat_s)

    def step(self, step_s: float) -> None:
        """The runs from now on are stamped by a clock that has been set this far."""
        self._lead_in.stepped_s += step_s

    def feed(self, run: Block) -> Output:
        self._lead_in.clock_unset = run.clock_unset
        run = replace(run, time_s=run.time_s - self._lead_in.stepped_s)
        findings = self.detector.feed(replace(run, boot=self.boot, seq=next(self._runs)))
        decided = any(isinstance(finding, Verdict) for finding in findings)
        frames = self._framer.add(run, self.detector.watching, decided)
        return self._select(frames), list(map(self._dated, findings))

    def flush(self) -> Output:
        """No more data is coming."""
        findings = self.detector.flush()
        return self._select(self._framer.flush()) + self._lead_in.flush(), list(
            map(self._dated, findings)
        )

    def _dated(self, finding: Finding) -> Finding:
        if not isinstance(finding, Verdict):
            return finding
        by_s = self._lead_in.stepped_s
        return replace(
            finding, impact_s=finding.impact_s + by_s, decided_s=finding.decided_s + by_s
        )

    def _select(self, frames: list[Block]) -> list[Block]:
        return [chosen for frame in frames for chosen in self._lead_in.add(frame)]
