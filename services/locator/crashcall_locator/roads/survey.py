"""What routing needs from a map file, gathered into flat arrays."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from crashcall_locator.roads.osm_files import OsmFile, Point, name_in
from crashcall_locator.roads.profile import Street, node_delay_s, street_of
from crashcall_store.records.maps import Place

Progress = Callable[[str], None]

_PLACES = ("city", "town", "suburb", "village", "hamlet")  # largest first
_REPORT_EVERY = 2000


class Restriction(NamedTuple):
    from_way: int
    to_way: int
    only: bool  # the turn is the only one allowed, rather than forbidden


@dataclass
class Survey:
    """A run is a way, or a part of one that lies wholly inside the map."""

    node_ids: "array[int]" = field(default_factory=lambda: array("q"))  # run after run
    points: "array[int]" = field(default_factory=lambda: array("i"))  # two numbers for each of them
    runs: "array[int]" = field(default_factory=lambda: array("q"))  # first node, way, street, name
    streets: dict[Street, int] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=lambda: {"": 0})
    delays_s: dict[int, float] = field(default_factory=dict)  # by node id
    restrictions: dict[int, list[Restriction]] = field(default_factory=dict)  # by node id
    places: list[Place] = field(default_factory=list)

    def add_run(self, way_id: int, street: Street, name: str, run: list[tuple[int, Point]]) -> None:
        if len(run) < 2:
            return
        street_index = self.streets.setdefault(street, len(self.streets))
        name_index = self.names.setdefault(name, len(self.names))
        self.runs.extend((len(self.node_ids), way_id, street_index, name_index))
        for node_id, point in run:
            self.node_ids.append(node_id)
            self.points.extend(point)


def survey_map(path: Path, progress: Progress) -> Survey:
    file, survey = OsmFile(path), Survey()
    progress("reading the nodes")
    _read_nodes(file, survey)
    for count, way in enumerate(file.ways("highway", "route")):
        if count % _REPORT_EVERY == 0:
            progress(f"reading the roads: {count:,} ways")
        _read_way(file, way, survey)
    progress("reading the turn restrictions")
    for relation in file.relations("restriction", "restriction:motorcar"):
        _read_restriction(relation, survey)
    return survey


def _read_nodes(file: OsmFile, survey: Survey) -> None:
    places = []
    for node in file.nodes("highway", "barrier", "place"):
        tags = dict(node.tags)
        if delay_s := node_delay_s(tags):
            survey.delays_s[node.id] = delay_s
        if tags.get("place") in _PLACES and (name := name_in(tags, "name")):
            places.append((_PLACES.index(tags["place"]), name, node.lat, node.lon))
    survey.places = [Place(name=name, lat=lat, lon=lon) for _, name, lat, lon in sorted(places)]


def _read_way(file: OsmFile, way: Any, survey: Survey) -> None:
    tags = dict(way.tags)
    if (street := street_of(tags)) is None:
        return
    name = name_in(tags, "name", "ref") or ""
    run: list[tuple[int, Point]] = []
    for node_id, point in file.points(way):
        if point is None:
            survey.add_run(way.id, street, name, run)
            run = []
        elif not run or run[-1][0] != node_id:
            run.append((node_id, point))
    survey.add_run(way.id, street, name, run)


def _read_restriction(relation: Any, survey: Survey) -> None:
    rule = relation.tags.get("restriction:motorcar") or relation.tags.get("restriction", "")
    exempt = {name.strip() for name in relation.tags.get("except", "").split(";")}
    members = {(member.role, member.type): member.ref for member in relation.members}
    whole = members.keys() >= {("from", "w"), ("via", "n"), ("to", "w")}
    if whole and rule.startswith(("no_", "only_")) and not exempt & {"emergency", "motorcar"}:
        restriction = Restriction(members["from", "w"], members["to", "w"], rule.startswith("only"))
        survey.restrictions.setdefault(members["via", "n"], []).append(restriction)
