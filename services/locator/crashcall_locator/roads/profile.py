"""What a map's tags mean to an ambulance: where it may drive, and how fast."""

import re
from collections.abc import Mapping
from typing import NamedTuple, get_args

from crashcall_schemas.distance import KMH_PER_MPH
from crashcall_store.records.maps import RoadClass

Tags = Mapping[str, str]

CLASSES: tuple[RoadClass, ...] = get_args(RoadClass)  # greatest first
FERRY = CLASSES.index("ferry")
BLOCKED = float("inf")
TOP_SPEED_KMH = 140.0

# Where no limit is mapped: in the country, and in town.
_USUAL_KMH: dict[RoadClass, tuple[float, float]] = {
    "motorway": (105, 90),
    "trunk": (90, 70),
    "primary": (75, 55),
    "secondary": (60, 50),
    "tertiary": (50, 40),
    "unclassified": (40, 35),
    "residential": (35, 30),
    "service": (25, 20),
    "track": (10, 10),
    "ferry": (15, 15),
}
_ALIASES = {"living_street": "service", "road": "unclassified"}
_NOT_FOR_CARS = {"pedestrian", "footway", "cycleway", "path", "busway"}  # unless tagged otherwise
_BYWAYS = _NOT_FOR_CARS - {"busway"} | {"track"}
_CRAWLS = {"parking_aisle": 15.0, "driveway": 10.0, "drive-through": 10.0}
_ROUGH = {
    "unpaved", "gravel", "fine_gravel", "compacted", "pebblestone", "dirt", "earth", "ground",
    "grass", "mud", "sand", "cobblestone", "unhewn_cobblestone", "sett", "paving_stones",
}  # fmt: skip
_AT_GROUND = {"no", "building_passage", "low_water_crossing"}
_ZONES_KMH = {"urban": 50.0, "rural": 85.0, "living_street": 10.0, "walk": 7.0, "none": 130.0}
_LIMIT = re.compile(r"(?:[a-z]{2}:(?:zone:?)?)?(\d{1,3}(?:\.\d+)?) *(mph)?")

_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific decides
_OPEN = {"yes", "designated", "permissive", "official"}
_CLOSED = {"no", "agricultural", "forestry", "psv", "bus", "military"}
_LOCAL = {"private", "destination", "customers", "delivery", "permit", "residents"}

_WALLS = {
    "bollard", "block", "jersey_barrier", "wall", "fence", "debris", "cycle_barrier", "stile",
    "kissing_gate", "turnstile", "bus_trap", "sump_buster",
}  # fmt: skip
_GATES_S = {"gate": 30.0, "lift_gate": 30.0, "swing_gate": 30.0, "toll_booth": 15.0}
# With lights and siren a crew slows for a red light, and does not wait for green.
_CONTROLS_S = {"traffic_signals": 3.0, "stop": 2.0}


class Speeds(NamedTuple):
    """For one direction of a street. Zero if it is closed."""

    country_kmh: float
    town_kmh: float


class Street(NamedTuple):
    kind: int  # an index into CLASSES
    forward: Speeds
    backward: Speeds
    local: bool  # only for reaching a place on it, never as a short cut
    off_ground: bool  # a tunnel or a bridge, which can be entered only at its ends


def street_of(tags: Tags) -> Street | None:
    """None if an ambulance cannot drive along this way."""
    access = _access(tags)
    kind = _class_of(tags)
    if kind is None or access in _CLOSED or tags.get("area") == "yes":
        return None
    forward, backward = _directions(tags)
    if not (forward or backward) or tags.get("smoothness") == "impassable":
        return None
    return Street(
        CLASSES.index(kind),
        _speeds(tags, kind, "forward") if forward else Speeds(0, 0),
        _speeds(tags, kind, "backward") if backward else Speeds(0, 0),
        local=access in _LOCAL or tags.get("highway") in _BYWAYS or tags.get("service") in _CRAWLS,
        off_ground=any(tags.get(key, "no") not in _AT_GROUND for key in ("tunnel", "bridge")),
    )


def node_delay_s(tags: Tags) -> float:
    """For passing a signal or a barrier: BLOCKED if there is no way through."""
    access = _access(tags)
    if barrier := tags.get("barrier"):
        fixed = barrier in _WALLS and tags.get("bollard") != "rising"
        if access in _CLOSED or (fixed and access not in _OPEN | _LOCAL):
            return BLOCKED
        return _GATES_S.get(barrier, 0.0)
    return _CONTROLS_S.get(tags.get("highway", ""), 0.0)


def limit_kmh(text: str) -> float | None:
    """A `maxspeed` value such as `50`, `30 mph` or `FR:urban`."""
    text = text.strip().lower()
    if found := _LIMIT.match(text):
        return min(float(found[1]) * (KMH_PER_MPH if found[2] else 1), TOP_SPEED_KMH) or None
    return _ZONES_KMH.get(text.rpartition(":")[2])


def _access(tags: Tags) -> str | None:
    if tags.get("emergency") in _OPEN or tags.get("service") == "emergency_access":
        return "yes"
    access = next((tags[key] for key in _ACCESS_KEYS if key in tags), None)
    return "yes" if access == "emergency" else access and access.partition(";")[0]


def _class_of(tags: Tags) -> RoadClass | None:
    if tags.get("route") == "ferry":
        return "ferry" if _invites_cars(tags) else None
    highway = tags.get("highway", "").removesuffix("_link")
    if highway in _NOT_FOR_CARS:
        return "service" if _invites_cars(tags) else None
    highway = _ALIASES.get(highway, highway)
    return next((kind for kind in CLASSES[:FERRY] if kind == highway), None)


def _invites_cars(tags: Tags) -> bool:
    return any(
        tags.get(key) in _OPEN | _LOCAL for key in ("motorcar", "motor_vehicle", "emergency")
    )


def _directions(tags: Tags) -> tuple[bool, bool]:
    implied = _roundabout(tags) or tags.get("highway") == "motorway"
    oneway = tags.get("oneway:emergency") or tags.get("oneway", "yes" if implied else "no")
    if oneway == "reversible":  # by the time of day, which the map does not tell
        return False, False
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")


def _roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def _speeds(tags: Tags, kind: RoadClass, direction: str) -> Speeds:
    rough = tags.get("surface") in _ROUGH
    if limit := limit_kmh(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", "")):
        kmh = limit * (0.8 if rough else 1)
        return Speeds(kmh, kmh)
    if crawl_kmh := _CRAWLS.get(tags.get("service", "")):
        return Speeds(crawl_kmh, crawl_kmh)
    share = 0.5 if rough or _roundabout(tags) else 1.0
    if tags.get("highway", "").endswith("_link"):
        share *= 0.8
    return Speeds(*(kmh * share for kmh in _USUAL_KMH[kind]))
