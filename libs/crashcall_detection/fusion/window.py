"""The streaming side of `fusion`: keeps a short window, screens each block, and calls the judge."""

import math

import numpy as np

from crashcall_detection.calibration import Calibration
from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.fusion.judge import judge
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.signals import calls_for_a_look
from crashcall_detection.mounting import Mounting
from crashcall_detection.stream.reorder import Run
from crashcall_detection.stream.screen import Screen
from crashcall_detection.stream.split import MAX_PIECE_S, MAX_RATE_HZ, MIN_RATE_HZ, pieces_of
from crashcall_schemas.block import Block

Spanned = tuple[Verdict, float]  # with the time at which its evidence ends

_MAX_RUNS = 4
_ABANDONED_S = 6.0
_JUDGE_EVERY_S = 0.09  # unless a block is loud; this bounds the work that tiny blocks cause
_LOUD_G = 1.8
_SCREEN_DRIFT_G = 0.05


class Window:
    __slots__ = ("_cabin", "_mounting", "_profile", "_runs", "_screen", "watching")

    def __init__(self, profile: Profile, calibration: Calibration) -> None:
        self._profile = profile
        self._mounting = Mounting(calibration)
        self._cabin = calibration.cabin
        self._screen = Screen(self._mounting.gravity_or_level)
        self._runs: list[Run] = []
        self.watching = False

    @property
    def calibration(self) -> Calibration:
        return self._mounting.calibration(self._newest_run().cabin if self._runs else self._cabin)

    def feed(self, block: Block) -> list[Spanned]:
        accel_g, rate_hz = block.accel_g, block.rate_hz or 0.0
        if accel_g is None or (
            0 < len(accel_g) <= MAX_PIECE_S * rate_hz and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ
        ):
            return self._take(block)
        return [found for piece in pieces_of(block) for found in self._take(piece)]

    def flush(self) -> list[Spanned]:
        if self._runs:
            self._cabin = self._newest_run().cabin_at_end()
        found = [found for run in list(self._runs) for found in self._close(run)]
        self.watching = False
        return found

    def _take(self, block: Block) -> list[Spanned]:
        run = self._run_for(block)
        length_s = run.add(block)
        found = self._tend_other_runs(run, length_s) if len(self._runs) > 1 else []
        accel_g, rate_hz = block.accel_g, block.rate_hz
        if accel_g is not None and rate_hz:
            if self._mounting.gravity is None:
                self._mounting.first_look(accel_g, rate_hz)
            if math.dist(self._mounting.gravity_or_level, self._screen.gravity) > _SCREEN_DRIFT_G:
                self._screen = Screen(self._mounting.gravity_or_level)
            run.unsure |= not self._screen.passes(accel_g)
        signalled = calls_for_a_look(block, run.blocks, run.cabin)
        if signalled or ((run.unsure or run.watching) and self._is_due(run, block)):
            found += self._judge(run, final=False)
        if not self.watching and accel_g is not None and rate_hz:
            self._mounting.learn(block, accel_g, rate_hz)
        run.trim()
        return found

    def _is_due(self, run: Run, block: Block) -> bool:
        if block is not run.blocks[-1]:
            return True
        loud = block.accel_g is not None and (np.abs(block.accel_g) > _LOUD_G).any()
        if run.unjudged_s < _JUDGE_EVERY_S and not loud:
            return False
        if run.watching or self._screen.stirred(run.blocks):
            return True
        run.unsure, run.unjudged_s = False, 0.0
        return False

    def _judge(self, run: Run, *, final: bool) -> list[Spanned]:
        scene = Scene(run.blocks, self._profile, self._mounting.calibration(run.cabin), final)
        found, run.watching = judge(scene, cut_short=run.cut_short)
        run.unsure, run.unjudged_s = False, 0.0
        self.watching = any(run.watching for run in self._runs)
        return found

    def _run_for(self, block: Block) -> Run:
        nearest, least = None, math.inf
        for run in self._runs:
            distance = run.distance(block)
            if distance is not None and distance < least:
                nearest, least = run, distance
        if nearest is None:
            nearest = Run(self._newest_run().cabin_at_end() if self._runs else self._cabin)
            self._runs.append(nearest)
        return nearest

    def _newest_run(self) -> Run:
        return max(self._runs, key=lambda run: run.blocks[-1].time_s)

    def _tend_other_runs(self, fed: Run, length_s: float) -> list[Spanned]:
        found: list[Spanned] = []
        for other in sorted(self._runs, key=lambda run: -run.idle_s):
            if other is fed:
                continue
            other.idle_s += length_s
            if fed.leads_into(other):
                fed.absorb(other)
                self._runs.remove(other)
            elif other.idle_s > _ABANDONED_S or len(self._runs) > _MAX_RUNS:
                found += self._close(other)
        return found

    def _close(self, run: Run) -> list[Spanned]:
        self._runs.remove(run)
        return self._judge(run, final=True) if run.watching or run.unsure else []
