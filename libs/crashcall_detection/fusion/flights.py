"""Free fall. A dropped unit lands with a click; a vehicle takes a while, and does not drive on."""

from dataclasses import dataclass

import numpy as np

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion import motion
from crashcall_detection.fusion.evidence import Evidence, if_stopped
from crashcall_detection.fusion.motion import Fate
from crashcall_detection.fusion.pulses import COARSE_S, SEVERE_KMH, main_lobe, width_s
from crashcall_detection.fusion.scene import Scene
from crashcall_detection.fusion.trace import sizes

HEAVY_S = 0.05  # the least width of a pulse that stops a whole vehicle
_WEIGHTLESS_G = 0.45
_SHORTEST_S = 0.18
_LONGEST_S = 4.0  # 80 m; anything longer is a dead sensor
_LANDING_S = 0.4
_HARD_LANDING_KMH = 12.0
_BOUNCING_S = 1.5
_CLICK_G = 6.0
_LOOSE_S = 10.0
_PLUNGE_S = 1.5  # 11 m


@dataclass(frozen=True, slots=True)
class Flight:
    start_s: float
    end_s: float
    landing_kmh: float = 0.0
    heavy: bool = False  # it landed as a vehicle does
    coarse: bool = False  # too few samples to tell
    peak_g: float = 0.0

    @property
    def like_a_drop(self) -> bool:
        return not self.heavy and (self.landing_kmh > 4 or self.end_s - self.start_s > 0.4)

    @property
    def fall_kmh(self) -> float:
        """The most speed that gravity can have given it."""
        return (self.end_s - self.start_s) * KMH_PER_G_S

    def left_it_loose(self, time_s: float) -> bool:
        """Whether the unit is rolling about, or being picked up, after landing with a click."""
        return not self.heavy and self.peak_g > _CLICK_G and 0 < time_s - self.end_s < _LOOSE_S

    def explains(self, time_s: float) -> bool:
        return self.start_s <= time_s <= self.end_s + _BOUNCING_S


def find_flights(scene: Scene) -> list[Flight]:
    weightless = scene.trace.smoothed(scene.size_g, 0.03) < _WEIGHTLESS_G
    return [
        _with_landing(scene, start_s, end_s)
        for start_s, end_s in scene.trace.stretches(weightless)
        if _SHORTEST_S <= end_s - start_s <= _LONGEST_S and start_s > 0
    ]


def _with_landing(scene: Scene, start_s: float, end_s: float) -> Flight:
    trace = scene.trace.around(end_s, end_s + _LANDING_S)
    size_g = sizes(trace.accel_g)
    part = trace.between(end_s - 0.03, end_s + _LANDING_S)
    if part.start == part.stop or size_g[part].max() < 1.8:
        return Flight(start_s, end_s)
    hit = main_lobe(trace, size_g, part)
    change = (trace.accel_g[hit] - scene.gravity).T @ trace.step_s[hit]
    landing_kmh = float(np.linalg.norm(change)) * KMH_PER_G_S
    heavy = width_s(trace, size_g, hit) >= HEAVY_S and landing_kmh >= _HARD_LANDING_KMH
    coarse = bool(trace.step_s[hit].max() > COARSE_S)
    return Flight(start_s, end_s, landing_kmh, heavy, coarse, float(size_g[hit].max()))


def weigh_flight(scene: Scene, flight: Flight) -> Evidence:
    reason = f"In the air for {flight.end_s - flight.start_s:.1f} s, then a hard landing"
    evidence = Evidence(flight.start_s, flight.end_s, reason)
    landed_s = flight.end_s + _LANDING_S
    if scene.must_wait(landed_s):
        return evidence.pending()
    if _ends_in_mid_air(scene, flight):
        reason = f"In free fall for {flight.end_s - flight.start_s:.1f} s when the unit fell silent"
        return Evidence(flight.start_s, flight.end_s, reason).rated("moderate", flight.end_s)
    # A unit that lands on a seat also falls still, so only the speed can vouch for a stop.
    severities = if_stopped("moderate")
    if flight.heavy:
        outcome = motion.by_speed(scene, flight.end_s, slowing_g=0.3)
        if flight.landing_kmh >= SEVERE_KMH:
            severities = {Fate.STOPPED: "severe", Fate.UNKNOWN: "moderate", Fate.DROVE_ON: "minor"}
    elif flight.coarse and flight.landing_kmh >= _HARD_LANDING_KMH:
        outcome = motion.by_speed(scene, flight.end_s, slowing_g=0.5)
    elif flight.landing_kmh:
        outcome = motion.by_collapse(scene, flight.end_s)
    else:
        return evidence
    return evidence.given(outcome.not_before(min(landed_s, scene.trace.now_s)), severities)


def _ends_in_mid_air(scene: Scene, flight: Flight) -> bool:
    return (
        scene.profile.vehicle != "motorcycle"  # a motorcycle's fall has its own rule
        and flight.start_s + _PLUNGE_S < flight.end_s == scene.trace.now_s
        and bool(scene.size_g[-1])  # a sensor that has dropped off its bus reads exactly zero
        and (motion.speed_before(scene, flight.start_s) or 0) >= motion.STANDING_KMH
    )
