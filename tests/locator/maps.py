"""Small maps, drawn in metres east and north of one point."""

import math
from xml.sax.saxutils import quoteattr

from crashcall_locator.geo import METRES_PER_DEGREE
from crashcall_locator.responders.candidates import Roster
from crashcall_locator.responders.ranking import find_help
from crashcall_locator.responders.routing import Router
from crashcall_locator.roads.importing import build_graph
from crashcall_schemas.registry import Responder
from crashcall_store.records.maps import NearestQuestion

LAT, LON = -36.9, -70.1


def at(east_m, north_m):
    east_deg = east_m / METRES_PER_DEGREE / math.cos(math.radians(LAT))
    return {"lat": round(LAT + north_m / METRES_PER_DEGREE, 7), "lon": round(LON + east_deg, 7)}


def crew(responder_id, point, kind="ambulance", **fields):
    return Responder(responder_id=responder_id, kind=kind, **at(*point), **fields)


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(str(v))}/>" for k, v in tags.items())


class Sketch:
    def __init__(self, path):
        self.path = path
        self.ids, self.marks, self.ways, self.relations = {}, {}, [], []

    def node(self, point, **tags):
        self.marks.setdefault(point, {}).update(tags)
        return self.ids.setdefault(point, len(self.ids) + 1)

    def way(self, *points, **tags):
        nodes = "".join(f'<nd ref="{self.node(point)}"/>' for point in points)
        self.ways.append(f'<way id="{len(self.ways) + 1}">{nodes}{_tags(tags)}</way>')
        return len(self.ways)

    def road(self, *points, **tags):
        """At 36 km/h unless told otherwise: ten metres a second."""
        return self.way(*points, **{"highway": "residential", "maxspeed": 36} | tags)

    def relation(self, members, **tags):
        listed = "".join(f'<member type="{t}" ref="{i}" role="{r}"/>' for t, i, r in members)
        self.relations.append(
            f'<relation id="{len(self.relations) + 1}">{listed}{_tags(tags)}</relation>'
        )

    def nodes(self):
        return [
            '<node id="{}" lat="{lat}" lon="{lon}">{}</node>'.format(
                number, _tags(self.marks[point]), **at(*point)
            )
            for point, number in self.ids.items()
        ]

    def write(self, parts=None):
        parts = parts or [*self.nodes(), *self.ways, *self.relations]
        self.path.write_text("\n".join(['<osm version="0.6">', *parts, "</osm>"]), "utf-8")
        return self.path

    def help_at(self, point, *responders, heading_deg=None):
        roster, router = Roster(responders), Router(build_graph(self.write()))
        question = NearestQuestion(**at(*point), heading_deg=heading_deg)
        return find_help(question, roster.bases, roster.hospitals, router)

    def drive(self, start, end, heading_deg=None):
        return self.help_at(end, crew("a", start), heading_deg=heading_deg).responders[0]
