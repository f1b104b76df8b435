"""When a crash is located, and when its location is worth another event."""

from datetime import datetime

from crashcall_locator.whereabouts import apart_m
from crashcall_runtime.maps import Nearest
from crashcall_schemas.events import CrashEvent, Location, Stage

_MOVED_M = 25.0  # less is a receiver's wander


def needs_locating(crash: CrashEvent, found: Location | None) -> bool:
    if crash.located_at is None:
        return True
    if found is None or crash.status == "closed":  # a cancelled crash may reopen
        return False
    known = crash.location
    if known is None or (found.rest and not known.rest):
        return True
    return apart_m(found, known) > _MOVED_M or _much_sharper(found.accuracy_m, known.accuracy_m)


def _much_sharper(found_m: float | None, known_m: float | None) -> bool:
    return found_m is not None and (known_m is None or found_m <= min(known_m / 2, known_m - 10))


def located(
    seen: CrashEvent,
    found: Location | None,
    nearest: Nearest,
    now: datetime,
    crash: CrashEvent | None,
) -> tuple[Stage, CrashEvent] | None:
    """Gives the crash what was found when it was `seen`, even no location: the alert waits."""
    if crash is None or not needs_locating(crash, found):
        return None
    if crash.location != seen.location and crash.track != seen.track:
        return None  # another locator got in between, perhaps with newer fixes
    names = {"road": nearest.road, "place": nearest.place}
    fields = {
        "location": found and found.model_copy(update=names),
        "responders": nearest.responders,
        "route": nearest.route,
        "hospital": nearest.hospitals[0] if nearest.hospitals else None,
        "located_at": crash.located_at or now,
        "status": "located" if crash.status == "detected" else crash.status,
    }
    return "updated" if crash.located_at else "located", crash.model_copy(update=fields)
