from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, TrackPoint
from tests.locator.maps import at

IMPACT_S = 1_780_000_000


def fix(after_s, east_m, north_m=0, **fields):
    return TrackPoint(time=utc(IMPACT_S + after_s), **at(east_m, north_m), **fields)


def crash(*track, crash_id="c1", **fields):
    known = {"vehicle_id": "car", "time": utc(IMPACT_S), "severity": "severe"}
    return CrashEvent(crash_id=crash_id, track=list(track), **known, **fields)
