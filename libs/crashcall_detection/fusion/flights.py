"""Free fall. A dropped unit lands with a click, and a vehicle takes a while."""

from typing import NamedTuple

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_detection.fusion.facts import Event, holding
from crashcall_detection.fusion.scene import CELL_S, Scene, stretches
from crashcall_detection.fusion.shape import is_broad

_WEIGHTLESS_G = 0.45
_SHORTEST_S = 0.18
_LONGEST_S = 4.0  # 80 m; anything longer is a dead sensor
_LANDING_S = 0.4
_PLUNGE_S = 1.5  # 11 m
_MAX_FLIGHTS = 12


class Flight(NamedTuple):
    start_s: float
    end_s: float
    peak_g: float  # of the landing
    broad: bool  # it landed as a vehicle does

    @property
    def air_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def fall_kmh(self) -> float:
        """The most speed that gravity can have given it."""
        return self.air_s * KMH_PER_G_S


def find_flights(scene: Scene) -> list[Flight]:
    size_g = scene.size_g
    weightless = size_g[2:] + size_g[1:-1] + size_g[:-2] < 3 * _WEIGHTLESS_G
    spans = [
        (start_s + CELL_S, end_s + 2 * CELL_S)
        for start_s, end_s in stretches(weightless)
        if _SHORTEST_S <= end_s - start_s <= _LONGEST_S and start_s > 0
    ]
    return [_with_landing(scene, *span) for span in spans[-_MAX_FLIGHTS:]]


def _with_landing(scene: Scene, start_s: float, end_s: float) -> Flight:
    peak_g = float(scene.size_g[scene.cells(end_s, end_s + _LANDING_S)].max(initial=0))
    broad = peak_g > 1.8 and is_broad(scene, end_s, end_s + _LANDING_S)
    return Flight(start_s, end_s, peak_g, broad)


def as_event(scene: Scene, flight: Flight) -> Event:
    """The landing is a blow like any other, so a flight counts only if the data ends in it."""
    aloft = flight.end_s > scene.trace.now_s - 2 * CELL_S
    alive = bool(scene.size_g[-1])  # a sensor that has dropped off its bus reads exactly zero
    plunged = scene.final and aloft and alive and flight.air_s > _PLUNGE_S
    reason = f"In free fall for {flight.air_s:.1f} s when the unit fell silent"
    facts = holding(flight.end_s, {"plunged": plunged})
    return Event(flight.start_s, flight.end_s, reason, facts, unfinished=aloft and not scene.final)
