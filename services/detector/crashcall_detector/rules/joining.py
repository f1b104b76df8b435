"""When a report belongs to a crash that the vehicle already has, and makes no new one."""

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_detection.fusion.motion import STANDING_KMH
from crashcall_detection.track.filter import apart_m, best_at
from crashcall_detection.unit_alarm import is_alarm_alone, is_disproved
from crashcall_detector.rules import tracks
from crashcall_detector.rules.build_crash import SOS_REASON, Report, raised, shifted
from crashcall_detector.rules.timelines import Stamp
from crashcall_schemas.base import utc
from crashcall_schemas.events import ENDED, SEVERITY_RANK, CrashEvent

ALIKE_A_DAY = 50  # crashes of one vehicle, trigger and severity, before the unit counts as stuck
_MOST_ALIKE_A_DAY = 500
_STUCK_EVERY_S = 1800.0
_MOMENTS_S = 120.0
_LATELY_S = 1800.0
_SAME_PLACE_M = 500.0
_ONE_EVENT_S = 60.0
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


def takes_alarm(known: CrashEvent, news: CrashEvent) -> bool:
    """A tracker may repeat its alarm for as long as the wreck stands, or lag a second unit."""
    if known.status in ENDED or known.trigger != "sensors" or known.severity == "minor":
        return False
    if is_disproved(known) or not (is_alarm_alone(known) or is_alarm_alone(news)):
        return False
    if _apart_s(known, news) <= _ONE_EVENT_S:
        return True
    stood = is_alarm_alone(news) and (news.speed_kmh or 0) < STANDING_KMH
    scene = known.track and best_at(known.track, known.time)
    there = bool(scene and news.track and apart_m(scene, news.track[-1]) <= _SAME_PLACE_M)
    return stood and there and news.time > known.time


def only_repeats(known: CrashEvent, news: CrashEvent) -> bool:
    """Whether it is a further alarm that tells nothing worse."""
    further = is_alarm_alone(news) and abs((news.time - known.time).total_seconds()) > SAME_CRASH_S
    return further and SEVERITY_RANK[news.severity] <= SEVERITY_RANK[known.severity]


def calls_off(known: CrashEvent, changed: CrashEvent) -> bool:
    """Once a person has asked for help or taken the crash up, only a person may end it."""
    left_to_us = known.status not in (*ENDED, "acknowledged") and not known.help_asked_at
    return left_to_us and is_disproved(changed) and not is_disproved(known)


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
    return with_place(known.model_copy(update=update), call, after_s)


def with_place(known: CrashEvent, call: Report, after_s: float) -> CrashEvent:
    """A unit may say where it is with its presses and at no other time."""
    points = shifted(call.event.track, known.time.timestamp() + after_s - call.impact.ours_s)
    return known.model_copy(update={"track": tracks.extended(known, points, pressed=True)})


def _apart_s(known: CrashEvent, news: CrashEvent) -> float:
    times = filter(None, (known.time, known.sos_at))
    return min(abs((news.time - time).total_seconds()) for time in times)
