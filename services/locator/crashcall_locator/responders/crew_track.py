"""What an ambulance's reports add up to."""

from collections.abc import Sequence

from crashcall_detection.track.filter import latest
from crashcall_locator.responders.position_reports import Report
from crashcall_schemas.events import TrackPoint
from crashcall_store.records.positions import Position

_KEPT = 10
_PLACE = {"lat", "lon", "heading_deg", "accuracy_m"}


def updated(
    stored: Position | None, fixes: Sequence[TrackPoint], reports: Sequence[Report]
) -> tuple[Position, list[TrackPoint]]:
    """Its position after these reports, and the recent fixes to judge the next ones by."""
    position = stored or reports[0].position
    for report in reports:  # whether it is free is believed even if its fix is not
        position = _newer(position, report.position)
    recent = {(fix.time, fix.lat, fix.lon): fix for fix in fixes or _witness(stored)}
    recent |= {(r.fix.time, r.fix.lat, r.fix.lon): r.fix for r in reports}  # a repeat counts once
    kept = sorted(recent.values(), key=lambda fix: fix.time)[-_KEPT:]
    best = latest(kept) or kept[-1]
    return position.model_copy(update=best.model_dump(include=_PLACE)), kept


def _newer(known: Position, news: Position) -> Position:
    """Of two with one fix time, the one heard later: a parked phone repeats its fix."""
    if (news.time, news.live_until) < (known.time, known.live_until):
        return known
    turned_busy = known.available and not news.available
    return news if turned_busy else news.model_copy(update={"busy_since": known.busy_since})


def _witness(stored: Position | None) -> list[TrackPoint]:
    """After a restart, the stored position is all that is left of the track."""
    return [TrackPoint(time=stored.time, **stored.model_dump(include=_PLACE))] if stored else []
