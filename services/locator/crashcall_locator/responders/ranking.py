"""Who reaches a position first: by road where there is one, and else in a straight line."""

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from crashcall_locator.geo import Array
from crashcall_locator.responders.candidates import Candidate, Pool, straight_m
from crashcall_schemas.events import RankedResponder
from crashcall_store.records.maps import Nearest, NearestQuestion

if TYPE_CHECKING:  # scipy is slow to import, and a locator with no map never needs it
    from crashcall_locator.responders.routing import Drives, Router

CONSIDERED = 100  # the nearest in a straight line
_HOSPITALS_ROUTED = 3
_PHONES_LISTED = 3
_MAX_ROUTE_POINTS = 1000
_STRAIGHT_M_PER_S = 50 / 3.6 / 1.4  # roads run about 1.4 times the straight line, at 50 km/h


def find_help(
    question: NearestQuestion,
    crews: Pool,
    hospitals: Pool,
    router: "Router | None",
    hospitals_listed: int = 1,
) -> Nearest:
    near_crews = crews.nearest(question.lat, question.lon, CONSIDERED)
    near_hospitals = hospitals.nearest(question.lat, question.lon, CONSIDERED)
    listed = _listed(near_crews, question.limit)
    routed = _routed(near_hospitals, max(hospitals_listed, _HOSPITALS_ROUTED), router)
    inbound = router.drives(question, listed, near_crews, inbound=True) if router else {}
    outbound = router.drives(question, routed, near_hospitals, inbound=False) if router else {}

    ranked = _rank(question, listed, near_crews, inbound, router)
    kept = {c.responder_id for c in _listed([candidate for candidate, _ in ranked], question.limit)}
    responders = [entry for _, entry in ranked if entry.responder_id in kept]
    wards = _rank(question, routed, near_hospitals, outbound, router)[:hospitals_listed]
    nearest = Nearest(responders=responders, hospitals=[_named(*ward, router) for ward in wards])
    if router is None:
        return nearest
    first = inbound.get(responders[0].responder_id) if responders else None
    mapped = {
        "route": _thinned(first.shape(router.graph)) if first else [],
        "road": router.road(question, first),
        "place": router.place(question),
    }
    return nearest.model_copy(update=mapped)


def _listed(candidates: Sequence[Candidate], limit: int) -> list[Candidate]:
    """The first `limit`, and after them enough with a phone that someone can be paged."""
    missing = min(limit, _PHONES_LISTED) - sum(1 for c in candidates[:limit] if c.phone)
    return [*candidates[:limit], *[c for c in candidates[limit:] if c.phone][: max(0, missing)]]


def _routed(hospitals: Sequence[Candidate], count: int, router: "Router | None") -> list[Candidate]:
    """The nearest, and as many that are on the map."""
    mapped = list(islice((h for h in hospitals if router and router.sites(h, origin=False)), count))
    return [*hospitals[:count], *(h for h in mapped if h not in hospitals[:count])]


def _named(hospital: Candidate, entry: RankedResponder, router: "Router | None") -> RankedResponder:
    """Maps leave many hospitals nameless, and an id tells a crew nothing."""
    if entry.name or not (place := router and router.place(hospital)):
        return entry
    return entry.model_copy(update={"name": f"Hospital near {place}"})


def _rank(
    question: NearestQuestion,
    listed: Sequence[Candidate],
    others: Sequence[Candidate],
    drives: "Drives",
    router: "Router | None",
) -> list[tuple[Candidate, RankedResponder]]:
    """Everyone with a drive, and an estimate for the listed who have none."""
    ranked = [
        (c, _entry(c, drive.time_s, drive.distance_m, "road"))
        for c in others
        if (drive := drives.get(c.responder_id))
    ]
    slowest_s = max((entry.eta_s for _, entry in ranked), default=0)
    for candidate in (c for c in listed if c.responder_id not in drives):
        metres = straight_m(question, candidate)
        # With no road, it comes after those that have one; but a crew may be past the map's edge.
        roadless = candidate.kind == "hospital" or (router and router.sites(candidate, origin=True))
        eta_s = max(slowest_s if roadless else 0, metres / _STRAIGHT_M_PER_S)
        ranked.append((candidate, _entry(candidate, eta_s, metres, "straight_line")))
    return sorted(ranked, key=lambda pair: pair[1].eta_s)


def _entry(candidate: Candidate, eta_s: float, metres: float, method: str) -> RankedResponder:
    figures = {"eta_s": round(eta_s, 1), "distance_m": round(metres, 1), "method": method}
    return RankedResponder.model_validate(candidate.model_dump() | figures)


def _thinned(points: Array) -> list[tuple[float, float]]:
    kept = np.linspace(0, len(points) - 1, min(len(points), _MAX_ROUTE_POINTS)).round().astype(int)
    return [(lat, lon) for lat, lon in points[kept].round(6).tolist()]
