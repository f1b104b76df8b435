"""Who could be sent, and from where."""

from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np

from crashcall_locator.geo import distance_m
from crashcall_schemas.registry import Responder
from crashcall_store.records.maps import NearestQuestion
from crashcall_store.records.positions import Position


class Candidate(Responder):
    """A responder at its base, or where it is now."""

    heading_deg: float | None = None

    @classmethod
    def at_base(cls, responder: Responder) -> Self:
        return cls(**responder.model_dump())

    def moved_to(self, position: Position) -> Self:
        return self.model_copy(update=position.model_dump(include={"lat", "lon", "heading_deg"}))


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
        found = (self._where(i, positions.get(i), now_s) for i in ids)
        return [candidate for candidate in found if candidate and candidate.kind != "hospital"]

    def _where(self, responder_id: str, last: Position | None, now_s: float) -> Candidate | None:
        registered = self._by_id.get(responder_id)
        if last and last.busy(now_s):
            return None
        if not (last and last.live(now_s)):
            return registered
        if registered:
            return registered.moved_to(last)
        # It has no phone to page, but the dispatcher should see that it is near.
        return Candidate(**last.model_dump(), kind="ambulance")
