"""When a report belongs to a crash that the vehicle already has, and makes no new one."""

from crashcall_detection.track.filter import apart_m
from crashcall_detector.rules import tracks
from crashcall_detector.rules.build_crash import SOS_REASON, Report, raised, shifted
from crashcall_detector.rules.timelines import Stamp
from crashcall_schemas.base import utc
from crashcall_schemas.events import ENDED, CrashEvent

ALIKE_A_DAY = 50  # crashes of one vehicle, trigger and severity, before the unit counts as stuck
_MOST_ALIKE_A_DAY = 500
_STUCK_EVERY_S = 1800.0
_MOMENTS_S = 120.0
_LATELY_S = 1800.0
_SAME_PLACE_M = 500.0
_TRUSTED = "*"


def index_entry(crash_id: str, stamp: Stamp) -> str:
    """For the index of a vehicle's impacts. With no clock after the id, it matches any."""
    return f"{crash_id} {_clock_of(stamp)}"


def indexed_at(entries: list[bytes], stamp: Stamp) -> str | None:
    """Of the entries at about the stamp's time, one on the same clock."""
    wanted = _clock_of(stamp)
    for entry in entries:
        crash_id, _, clock = entry.decode().partition(" ")
        if not clock or not wanted or clock == wanted:
            return crash_id
    return None


def _clock_of(stamp: Stamp) -> str:
    return _TRUSTED if stamp.trusted and stamp.clock else stamp.clock or ""


def takes_sos(known: CrashEvent, call: CrashEvent) -> bool:
    """A vehicle that has driven away from an old knock needs help where it is now."""
    if known.status in ENDED or known.trigger in ("test", "canary"):
        return False
    apart_s = _apart_s(known, call)
    if apart_s <= _MOMENTS_S or not (known.track and call.track):
        return apart_s <= _LATELY_S
    return any(apart_m(a, b) <= _SAME_PLACE_M for a in known.track[-3:] for b in call.track[-3:])


def takes_impact(known: CrashEvent, news: CrashEvent) -> bool:
    """An SOS may overtake the frames of its crash, or be pressed just before it."""
    waits = known.trigger == "sos" and not known.impacts
    return waits and _apart_s(known, news) <= _LATELY_S and takes_sos(known, news)


def stands_in(newest: CrashEvent, alike: int, by_person: bool, now_s: float) -> bool:
    """Whether a stuck unit's newest crash must do for a further one like it."""
    lately = abs(now_s - (newest.detected_at or newest.time).timestamp()) < _STUCK_EVERY_S
    if alike >= _MOST_ALIKE_A_DAY:
        return lately and not (by_person and newest.status == "closed")
    return alike >= ALIKE_A_DAY and lately and not by_person and newest.status not in ENDED


def with_sos(known: CrashEvent, call: Report, after_s: float) -> CrashEvent:
    pressed_s = known.time.timestamp() + after_s
    sos_at = max(utc(pressed_s), known.sos_at or known.time)
    reasons = known.reasons if SOS_REASON in known.reasons else [SOS_REASON, *known.reasons]
    update = {"severity": "severe", "sos_at": sos_at, "reasons": reasons} | raised(known, after_s)
    crash = known.model_copy(update=update)
    points = shifted(call.event.track, pressed_s - call.impact.ours_s)
    return crash.model_copy(update={"track": tracks.extended(crash, points)})


def _apart_s(known: CrashEvent, news: CrashEvent) -> float:
    times = filter(None, (known.time, known.sos_at))
    return min(abs((news.time - time).total_seconds()) for time in times)
