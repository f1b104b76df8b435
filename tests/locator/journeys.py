"""A vehicle's fixes, taken through the detector's rules and the locator's, with no store."""

from types import SimpleNamespace
from typing import NamedTuple

from crashcall_detector.rules import tracks
from crashcall_detector.rules.recent_fixes import RecentFixes
from crashcall_locator.position.best_fix import best_fix, located
from crashcall_schemas.block import Fix
from crashcall_schemas.distance import distance_m
from crashcall_store.records.maps import Nearest
from tests.locator.crashes import IMPACT_S, crash
from tests.locator.maps import at

CLOCK = SimpleNamespace(offset_s=IMPACT_S)


class Said(NamedTuple):
    after_s: float
    fix: Fix
    speed_kmh: float | None


def said(after_s, east_m, speed_kmh=None, accuracy_m=5, north_m=0):
    return Said(after_s, Fix(**at(east_m, north_m), accuracy_m=accuracy_m), speed_kmh)


def driving(seconds, kmh=72, through_m=0, **fields):
    """Eastwards, passing `through_m` at the time of the impact."""
    return [said(t, through_m + t * kmh / 3.6, **{"speed_kmh": kmh} | fields) for t in seconds]


def standing(seconds, east_m=0, **fields):
    return [said(t, east_m, **{"speed_kmh": 0} | fields) for t in seconds]


def misplaced(fixes, seconds, **wrong):
    return [f._replace(fix=f.fix._replace(**wrong)) if f.after_s in seconds else f for f in fixes]


def off_m(location, east_m=0):
    return distance_m((location.lat, location.lon), tuple(at(east_m, 0).values()))


class Journey:
    """The crash is reported after the fixes `before`. `told` has each location published."""

    def __init__(self, before, after=(), **fields):
        self.fixes, self.told = RecentFixes(), []
        for reading in before:
            self.fixes.add(*reading, CLOCK)
        self.crash = crash(**fields)
        self._publish(tracks.first_track(self.fixes.points(), self.crash.time))
        self.go(after)

    @property
    def location(self):
        return self.crash.location

    def go(self, readings):
        for reading in readings:
            self.fixes.add(*reading, CLOCK)
            point = tracks.point_of(reading, IMPACT_S)
            followed = tracks.is_followed(self.crash, point.time.timestamp())
            if followed and tracks.may_tell(self.crash, point):
                self.hear(self.fixes.points())

    def hear(self, points):
        if (track := tracks.extended(self.crash, points)) is not self.crash.track:
            self._publish(track)

    def _publish(self, track):
        self.crash = seen = self.crash.model_copy(
            update={"track": track, "revision": self.crash.revision + 1}
        )
        if change := located(seen, best_fix(seen), Nearest(), seen.time, seen):
            self.crash = change[1]
            self.told.append(self.location)
