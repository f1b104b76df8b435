"""Times the drives between a position and its candidates."""

from collections.abc import Sequence
from functools import lru_cache, partial

from crashcall_locator.geo import distance_m
from crashcall_locator.responders.candidates import Candidate, straight_m
from crashcall_locator.roads.graph import Graph
from crashcall_locator.roads.profile import TOP_SPEED_KMH
from crashcall_locator.roads.search import Drive, Search
from crashcall_locator.roads.snapping import Site, snap
from crashcall_locator.roads.window import Window, choose_blocks
from crashcall_store.records.maps import NearestQuestion

WINDOWS = (128, 1536)  # blocks: for the first search, and for a second if that leaves doubt
_SNAPS_KEPT = 8192
_MUST_REACH = 3  # of the nearest candidates
_PLAUSIBLE_DETOUR = 2.0  # times the straight line, plus the next
_PLAUSIBLE_EXTRA_M = 2000.0
_NAMED_WITHIN_M = 100.0
_PLACE_WITHIN_M = 20_000.0

Drives = dict[str, Drive]  # by responder id


class Router:
    def __init__(self, graph: Graph, windows: Sequence[int] = WINDOWS) -> None:
        self.graph = graph
        self._windows = windows
        self._snap = lru_cache(_SNAPS_KEPT)(partial(snap, graph))

    def sites(self, at: Candidate | NearestQuestion, *, origin: bool) -> list[Site]:
        """Empty if it is off the map."""
        footing = at.footing if isinstance(at, Candidate) else "anywhere"
        return self._snap(at.lat, at.lon, at.heading_deg, origin, footing)

    def drives(
        self,
        hub: NearestQuestion,
        wanted: Sequence[Candidate],
        nearby: Sequence[Candidate],
        *,
        inbound: bool,
    ) -> Drives:
        """For the wanted, and any other of the nearby that might be fastest. Both nearest first."""
        mapped = [c for c in wanted if self.sites(c, origin=inbound)]
        hub_sites = self.sites(hub, origin=not inbound)
        ends = [(c.lat, c.lon) for c in mapped]
        drives: Drives = {}
        for size in self._windows if mapped and hub_sites else ():
            window = Window(self.graph, choose_blocks(self.graph, (hub.lat, hub.lon), ends, size))
            drives = {}
            for site in hub_sites:
                search = Search(self.graph, window, site, inbound)
                drives = self._time(search, hub, mapped, nearby) | drives
            if size >= len(self.graph.tier) or _convincing(hub, mapped, drives):
                break
        return drives

    def road(self, hub: NearestQuestion, arrival: Drive | None) -> str | None:
        """The name of the road that help arrives on, unless the position is well away from it."""
        sites = self.sites(hub, origin=False)
        reached = [site for site in sites if arrival and arrival.end in site]
        spots = [site[0] for site in reached + sites if site[0].off_m <= _NAMED_WITHIN_M]
        return self.graph.name_of(spots[0].edge) if spots else None

    def place(self, at: Candidate | NearestQuestion) -> str | None:
        away_m = distance_m(at.lat, at.lon, *self.graph.place_points.T)
        near = (away_m <= _PLACE_WITHIN_M).any()
        return self.graph.places[int(away_m.argmin())].name if near else None

    def _time(
        self,
        search: Search,
        hub: NearestQuestion,
        wanted: Sequence[Candidate],
        nearby: Sequence[Candidate],
    ) -> Drives:
        drives: Drives = {}
        best_s, wanted_ids = float("inf"), {c.responder_id for c in wanted}
        others = [c for c in nearby if c.responder_id not in wanted_ids]
        for number, candidate in enumerate([*wanted, *others]):
            if number >= len(wanted) and straight_m(hub, candidate) > best_s * TOP_SPEED_KMH / 3.6:
                break
            sites = self.sites(candidate, origin=search.inbound)
            if drive := next(filter(None, map(search.drive, sites)), None):
                drives[candidate.responder_id] = drive
                best_s = min(best_s, drive.time_s)
        return drives


def _convincing(hub: NearestQuestion, nearest: Sequence[Candidate], drives: Drives) -> bool:
    """A missing or roundabout drive may mean that the bridge or the pass lay outside the window."""
    if any(candidate.responder_id not in drives for candidate in nearest[:_MUST_REACH]):
        return False
    fastest = min(drives.values(), key=lambda drive: drive.time_s)
    limit_m = _PLAUSIBLE_DETOUR * straight_m(hub, nearest[0]) + _PLAUSIBLE_EXTRA_M
    return fastest.distance_m <= limit_m
