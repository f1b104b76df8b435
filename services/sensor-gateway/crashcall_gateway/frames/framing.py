"""Short runs of samples become frames, and frames become what the uplink should send."""

import secrets
from collections import deque
from dataclasses import replace
from itertools import count
from typing import Literal

import numpy as np

from crashcall_detection.detector import LEAD_IN_S, Detector
from crashcall_detection.findings import Finding, Verdict
from crashcall_schemas.block import Block, Samples
from crashcall_schemas.limits import MAX_SAMPLES

Mode = Literal["stream", "triggered"]

FRAME_S = 1.0
JOLT_G = 2.5
HURRY_S = 0.5  # a crash pulse is over by then, and the unit may not outlive it
READINGS = (
    "speed_kmh", "fix", "airbag", "vibration", "heart_rate_bpm", "rider_contacts", "occupants",
)  # fmt: skip


def has_jolt(block: Block) -> bool:
    accel = block.accel_g
    return accel is not None and bool(((accel * accel).sum(axis=1) > JOLT_G**2).any())


def sample_count(block: Block) -> int:
    samples = block.gyro_dps if block.accel_g is None else block.accel_g
    return 0 if samples is None else len(samples)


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


def take_readings(block: Block, newer: Block) -> None:
    """The newest of each slow reading wins, but a switch that was on at all stays on."""
    for name in READINGS:
        if (value := getattr(newer, name)) is not None and getattr(block, name) is not True:
            setattr(block, name, value)


class LeadIn:
    """Numbers the frames that are to be sent, and adds the lead-in before a kept one.

    When streaming, the lead-in has gone already: it goes again, with its own numbers, as kept.
    When triggered, heartbeats are made from frames too old to be a lead-in, so that what is sent
    never steps back in time.
    """

    def __init__(self, boot: str, mode: Mode, heartbeat_s: float) -> None:
        self._boot = boot
        self._streaming = mode == "stream"
        self._heartbeat_s = heartbeat_s
        self._seq = count()
        self._lead_in: deque[Block] = deque()
        self._unsent: Block | None = None  # readings since the last heartbeat
        self._beat_s = -np.inf

    def add(self, frame: Block) -> list[Block]:
        if self._streaming:
            frame = self._numbered(frame)
        if frame.ack:
            return self._with_lead_in(frame)
        self._lead_in.append(frame)
        expired = []
        while abs(frame.end_s - self._lead_in[0].end_s) > LEAD_IN_S + FRAME_S:
            expired.append(self._lead_in.popleft())
        return [frame] if self._streaming else self._heartbeats(expired)

    def flush(self) -> list[Block]:
        """The last position, when no more frames are coming."""
        expired, self._lead_in = list(self._lead_in), deque()
        return [] if self._streaming else self._heartbeats(expired) + self._beat()

    def _with_lead_in(self, frame: Block) -> list[Block]:
        kept = [replace(earlier, ack=True) for earlier in (*self._lead_in, frame)]
        self._lead_in.clear()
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
        return replace(frame, boot=self._boot, seq=next(self._seq))


Output = tuple[list[Block], list[Finding]]


class FrameSelector:
    """Pure. The runs' own `boot` and `seq` are ignored."""

    def __init__(self, detector: Detector, mode: Mode, heartbeat_s: float) -> None:
        self.detector = detector
        self._boot = secrets.token_hex(4)
        self._runs = count()
        self._framer = Framer()
        self._lead_in = LeadIn(self._boot, mode, heartbeat_s)

    def feed(self, run: Block) -> Output:
        findings = self.detector.feed(replace(run, boot=self._boot, seq=next(self._runs)))
        decided = any(isinstance(finding, Verdict) for finding in findings)
        return self._select(self._framer.add(run, self.detector.watching, decided)), findings

    def flush(self) -> Output:
        """No more data is coming."""
        findings = self.detector.flush()
        return self._select(self._framer.flush()) + self._lead_in.flush(), findings

    def _select(self, frames: list[Block]) -> list[Block]:
        return [chosen for frame in frames for chosen in self._lead_in.add(frame)]
