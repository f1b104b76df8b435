"""Who could be sent, and from where."""

from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np

from crashcall_locator.geo import distance_m
from crashcall_locator.roads.snapping import Footing
from crashcall_schemas.registry import Responder
from crashcall_store.records.maps import NearestQuestion
from crashcall_store.records.positions import Position


class Candidate(Responder):
    """A responder at its base, or where it is now."""

    heading_deg: float | None = None
    footing: Footing = "building"

    @classmethod
    def at_base(cls, responder: Responder) -> Self:
        return cls(**responder.model_dump())

    def moved_to(self, position: Position) -> Self:
        place = position.model_dump(include={"lat", "lon", "heading_deg"})
        footing: Footing = "parked" if position.heading_deg is None else "anywhere"
        return self.model_copy(update=place | {"footing": footing})


def straight_m(hub: NearestQuestion, candidate: Candidate) -> float:
    return float(distance_m(hub.lat, hub.lon, candidate.lat, candidate.lon))


class Pool:
    """Candidates that can be sorted by distance quickly."""

    def __init__(self, candidates: Iterable[Candidate]) -> None:
        self._candidates = list(candidates)
        self._lat, self._lon = np.array([(c.lat, c.lon) for c in self._candidates]).reshape(-1, 2).T

    def nearest(self, lat: float, lon: float, count: int) -> list[Candidate]:
        order = np.argsort(distance_m(lat, lon, self._lat, self._lon), kind="stable")
        return [self._candidates[index] for index in order[:count]]


class Roster:
    """The registered responders."""

    def __init__(self, responders: Iterable[Responder]) -> None:
        self._by_id = {r.responder_id: Candidate.at_base(r) for r in responders}
        self.bases = Pool(c for c in self._by_id.values() if c.kind != "hospital")
        self.hospitals = Pool(c for c in self._by_id.values() if c.kind == "hospital")

    def free(
        self, ids: Iterable[str], positions: Mapping[str, Position], now_s: float
    ) -> list[Candidate]:
        """Those of `ids` that can be sent: from a live position, or else from their base."""
        busy = {i for i, position in positions.items() if position.busy(now_s)}
        found = (self.where(i, positions.get(i), now_s) for i in ids if i not in busy)
        return [candidate for candidate in found if candidate and candidate.kind != "hospital"]

    def where(self, responder_id: str, last: Position | None, now_s: float) -> Candidate | None:
        registered = self._by_id.get(responder_id)
        if not (last and last.live(now_s)):
            return registered
        # An unregistered one has no phone to page, but the dispatcher should see that it is near.
        return (registered or Candidate(**last.model_dump(), kind="ambulance")).moved_to(last)
