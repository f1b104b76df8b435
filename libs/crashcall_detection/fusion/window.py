"""The streaming side of `fusion`: keeps a short window, screens each block, and calls the judge."""

import math

from crashcall_detection.builds import BUILDS
from crashcall_detection.calibration import Calibration
from crashcall_detection.findings import Profile
from crashcall_detection.fusion.judge import judge
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.signals import airbag_is_news, calls_for_a_look
from crashcall_detection.fusion.verdicts import Spanned
from crashcall_detection.mounting import Mounting
from crashcall_detection.stream.duplicates import Duplicates
from crashcall_detection.stream.pace import Pace
from crashcall_detection.stream.reorder import Run
from crashcall_detection.stream.screen import DRIFT_G, Screen
from crashcall_detection.stream.skim import Skimmer
from crashcall_detection.stream.split import MAX_PIECE_S, MAX_RATE_HZ, MIN_RATE_HZ, pieces_of
from crashcall_detection.stream.stirring import is_jolt, is_stirred
from crashcall_detection.trip import trip_after
from crashcall_schemas.block import Block, Samples

_MAX_RUNS = 4
_ABANDONED_S = 6.0


class Window:
    __slots__ = ("_cabin", "_mounting", "_profile", "_runs", "_screen", "_trip", "watching")

    def __init__(self, profile: Profile, calibration: Calibration) -> None:
        self._profile = profile
        self._mounting = Mounting(calibration)
        self._cabin, self._trip = calibration.cabin, calibration.trip
        self._screen = Screen(self._mounting.gravity_or_level, BUILDS[profile.vehicle])
        self._runs: list[Run] = []
        self.watching = False

    @property
    def calibration(self) -> Calibration:
        cabin = self._newest_run().cabin if self._runs else self._cabin
        return self._mounting.calibration(cabin, self._trip)

    @property
    def armed(self) -> bool:
        return self._profile.unit == "fixed" or self._trip is None or self._trip.armed

    def feed(self, block: Block) -> list[Spanned]:
        accel_g, rate_hz = block.accel_g, block.rate_hz or 0.0
        if accel_g is None or (
            0 < len(accel_g) <= MAX_PIECE_S * rate_hz and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ
        ):
            return self._take(self._run_for(block), block)
        *earlier, last = pieces = pieces_of(block)
        run = self._run_for(pieces[0])
        found = [found for piece in earlier for found in self._take(run, piece, in_bulk=True)]
        return found + self._take(run, last, urgent=self.watching and bool(earlier))

    def skimmer(self, seen: Duplicates, limit_kmh: float) -> Skimmer | None:
        if self.watching or len(self._runs) != 1 or self._profile.unit != "fixed":
            return None
        run = self._runs[0]
        if run.watching or run.pace:
            return None
        cabin = run.cabin_at_end()
        if cabin.airbag_boot or cabin.occupants == 0:  # any one block could end these
            return None
        return Skimmer(run, self._mounting, self._screen, seen, limit_kmh)

    def flush(self) -> list[Spanned]:
        if self._runs:
            self._cabin = self._newest_run().cabin_at_end()
        found = [found for run in list(self._runs) for found in self._close(run)]
        self.watching = False
        return found

    def _take(
        self, run: Run, block: Block, *, in_bulk: bool = False, urgent: bool = False
    ) -> list[Spanned]:
        length_s = run.add(block)
        found = self._tend_other_runs(run, length_s, in_bulk) if len(self._runs) > 1 else []
        if self._profile.unit == "phone":
            self._trip = trip_after(self._trip, block)
        accel_g, rate_hz = block.accel_g, block.rate_hz
        unsure = accel_g is not None and rate_hz and not self._passes(block, accel_g, rate_hz)
        if block.airbag and airbag_is_news(block, run.blocks, run.cabin):
            urgent = run.watching = True
        signalled = calls_for_a_look(block, run.blocks)
        if unsure or signalled or run.watching or run.pace:
            pace = run.pace = run.pace or Pace()
            pace.unsure |= bool(unsure)
            jolt = signalled or (bool(unsure) and is_jolt(block))
            pace.add(length_s, jolt=jolt)
            run.watching |= signalled or (jolt and self.armed)
            late = block is not run.blocks[-1]
            if late and in_bulk:
                return found  # the frame is kept whole, and judged at its last piece
            found += self._look(run, pace, urgent or late, in_bulk)
        if not (self.watching or block.lower_bound) and accel_g is not None and rate_hz:
            self._mounting.learn(block, accel_g, rate_hz)
        run.trim()
        return found

    def _passes(self, block: Block, accel_g: Samples, rate_hz: float) -> bool:
        mounting = self._mounting
        if mounting.gravity is None and not block.lower_bound:
            mounting.first_look(accel_g, rate_hz)
        if math.dist(mounting.gravity_or_level, self._screen.gravity) > DRIFT_G:
            self._screen = Screen(mounting.gravity_or_level, BUILDS[self._profile.vehicle])
        return self._screen.passes(accel_g)

    def _look(self, run: Run, pace: Pace, urgent: bool, in_bulk: bool) -> list[Spanned]:
        found: list[Spanned] = []
        if not (pace.unsure or run.watching):
            pace.unseen_s = 0.0
        elif urgent or pace.is_due(watching=run.watching, in_bulk=in_bulk):
            late = urgent and not run.watching
            stirred = run.watching or late or self._is_stirred(run, pace.unseen_s)
            if stirred and in_bulk and not run.watching:
                run.watching = True  # it is judged along with the pieces that follow
            else:
                pace.looked(judged=stirred)
                found = self._judge(run, final=False) if stirred else []
        if pace.rested and not run.watching:
            run.pace = None
        self.watching = any(run.watching for run in self._runs)
        return found

    def _is_stirred(self, run: Run, new_s: float) -> bool:
        gravity = self._screen.gravity
        return self.armed and is_stirred(run.blocks, new_s, gravity, self._profile)

    def _judge(self, run: Run, *, final: bool) -> list[Spanned]:
        calibration = self._mounting.calibration(run.cabin, self._trip)
        scene = Scene(run.blocks, self._profile, calibration, final)
        found, run.open_s = judge(scene, run.blind_s)
        run.watching = run.open_s > 0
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
        runs = self._runs  # a lone one may have been emptied by a skimmer
        return runs[0] if len(runs) == 1 else max(runs, key=lambda run: run.blocks[-1].time_s)

    def _tend_other_runs(self, fed: Run, length_s: float, in_bulk: bool) -> list[Spanned]:
        """Closing a run takes a judgement, so a frame closes one at most."""
        for other in [run for run in self._runs if run is not fed]:
            other.idle_s += length_s
            if fed.leads_into(other):
                fed.absorb(other)
                self._runs.remove(other)
        idlest = max(self._runs, key=lambda run: run.idle_s)
        due = idlest.idle_s > _ABANDONED_S or len(self._runs) > _MAX_RUNS
        return self._close(idlest) if due and not in_bulk else []

    def _close(self, run: Run) -> list[Spanned]:
        self._runs.remove(run)
        self.watching = any(other.watching for other in self._runs)
        unsure = run.pace is not None and run.pace.unsure
        return self._judge(run, final=True) if run.watching or unsure else []
