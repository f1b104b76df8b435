"""Who reaches a position first."""

from collections.abc import Sequence

from crashcall_locator.geo import distance_m
from crashcall_schemas.events import RankedResponder
from crashcall_schemas.registry import Responder

# Without roads: they run about 1.4 times the straight line, at a mixed 50 km/h.
_STRAIGHT_M_PER_S = 50 / 3.6 / 1.4


def rank(lat: float, lon: float, responders: Sequence[Responder]) -> list[RankedResponder]:
    metres = [float(distance_m(lat, lon, r.lat, r.lon)) for r in responders]
    ranked = [
        RankedResponder(
            **r.model_dump(), eta_s=round(m / _STRAIGHT_M_PER_S, 1), distance_m=round(m, 1)
        )
        for r, m in zip(responders, metres, strict=True)
    ]
    return sorted(ranked, key=lambda r: r.eta_s)
