"""Whether what is on record of a simulated crash is what happened."""

from crashcall_schemas.block import Block
from crashcall_schemas.distance import distance_m
from crashcall_schemas.events import CrashEvent

WITHIN_M, WITHIN_S = 100, 5


def untruth(crashes: list[CrashEvent], impact: Block) -> str | None:
    """`impact` is the frame that holds it, with the true time and fix. Losses are not counted."""
    if len(crashes) > 1:
        return f"has {len(crashes)} crashes"
    for crash in crashes:
        if not ((place := crash.location) and impact.fix):
            return "has no place"
        if (off_m := distance_m((place.lat, place.lon), impact.fix[:2])) > WITHIN_M:
            return f"is placed {off_m:.0f} m off"
        time_s = crash.time.timestamp()
        if (off_s := max(impact.end_s - time_s, time_s - impact.time_s)) > WITHIN_S:
            return f"is timed {off_s:.0f} s off"
    return None
