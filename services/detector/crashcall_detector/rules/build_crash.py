"""From a verdict or a signal to a crash event, and how a new report changes a known crash."""

import hashlib
from dataclasses import dataclass
from datetime import timedelta

from crashcall_detection.findings import Verdict
from crashcall_detector.rules import clock, tracks
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_schemas.base import utc
from crashcall_schemas.events import SEVERITY_RANK, CrashEvent, vehicle_fields
from crashcall_schemas.limits import possible_fix
from crashcall_schemas.registry import CANARY_VEHICLE_ID
from crashcall_schemas.unit import Signal

_JUDGED = (
    "severity", "reasons", "delta_v_kmh", "direction", "peak_g", "lower_bound", "clipped",
    "rollover", "resting_side", "impacts", "occupants", "speed_kmh",
)  # fmt: skip
_SIGNAL_REASONS = {
    "sos": "The SOS button was pressed",
    "test": "A test call from the cab",
    "send_now": "Help was asked for from the cab after an impact",
    "sent_by_modem": "The unit reported a crash while it had no link",
}


@dataclass(frozen=True)
class Report:
    """A crash as one source sees it."""

    event: CrashEvent
    impact_s: float  # on the unit's clock
    decided_s: float
    newest_s: float  # where its evidence ends
    # A clock that restarts at each boot repeats its times, so then they only match within a boot.
    boot: str = ""


def crash_id_of(*parts: object) -> str:
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:16]


def report_verdict(vehicle_id: str, verdict: Verdict, buffer: FrameBuffer, now_s: float) -> Report:
    correction_s = clock.correction_s(buffer.unit_s, buffer.heard_s)
    boot = buffer.boot if correction_s else ""
    impact = utc(verdict.impact_s + correction_s)
    judged = {name: _rounded(getattr(verdict, name)) for name in _JUDGED}
    event = CrashEvent.model_validate(
        judged
        | {
            "crash_id": crash_id_of(vehicle_id, boot, f"{verdict.impact_s:.1f}"),
            "vehicle_id": vehicle_id,
            "time": impact,
            "unit_time": utc(verdict.impact_s),
            "detected_at": utc(now_s),
            "trigger": "canary" if vehicle_id == CANARY_VEHICLE_ID else "sensors",
            **vehicle_fields(buffer.profile.vehicle),
            "track": tracks.first_track(buffer.points(), impact),
        }
    )
    return Report(event, verdict.impact_s, verdict.decided_s, buffer.unit_s, boot)


def report_signal(vehicle_id: str, signal: Signal, buffer: FrameBuffer, now_s: float) -> Report:
    """An SOS or a test call; or the unit's word for a crash whose frames may never come."""
    pressed_s = signal.time.timestamp()
    button = signal.kind in ("sos", "test")
    impact_s = signal.impact_time.timestamp() if signal.impact_time and not button else pressed_s
    correction_s = clock.correction_s(pressed_s, now_s)
    impact = utc(impact_s + correction_s)
    points = buffer.points()
    if signal.fix and (fix := possible_fix(**signal.fix.model_dump())):
        points.append(tracks.point_of((impact_s, fix, None), correction_s))
    identity = (signal.id, pressed_s) if button else ("", f"{impact_s:.1f}")
    event = CrashEvent.model_validate(
        {
            "crash_id": crash_id_of(vehicle_id, *identity),
            "vehicle_id": vehicle_id,
            "time": impact,
            "unit_time": utc(impact_s),
            "detected_at": utc(now_s),
            "trigger": signal.kind if button else "sensors",
            **vehicle_fields(buffer.profile.vehicle),
            "severity": "severe" if button else signal.severity or "moderate",
            "reasons": [_SIGNAL_REASONS[signal.kind]],
            "impacts": 0,
            "track": tracks.first_track(points, impact),
        }
    )
    return Report(event, impact_s, impact_s, impact_s)


def merged(known: CrashEvent, report: Report) -> CrashEvent:
    """What is known only grows, so replaying a crash's first frames takes nothing back."""
    news = report.event
    update: dict[str, object] = {}
    if _progress(news) >= _progress(known) and news.impacts:
        update = {name: getattr(news, name) for name in _JUDGED}
    update["severity"] = max(known.severity, news.severity, key=SEVERITY_RANK.__getitem__)
    if update["severity"] != known.severity:
        update["raised_unit_time"] = utc(report.decided_s)
    elif 0 < known.impacts < news.impacts and "impacts" in update:
        update["raised_unit_time"] = utc(report.newest_s)  # a cancel covers no later impact
    track = known.track
    shift = correction_of(known) - correction_of(news)
    for point in news.track:
        moved = point.model_copy(update={"time": point.time + shift})
        track = tracks.with_point(track, moved, known.time)
    return known.model_copy(update=update | {"track": track})


def correction_of(event: CrashEvent) -> timedelta:
    """What was added to the unit's times to put them on our clock."""
    return event.time - (event.unit_time or event.time)


def _progress(event: CrashEvent) -> tuple[float, ...]:
    return (
        event.impacts > 0,
        SEVERITY_RANK[event.severity],
        event.impacts,
        event.rollover,
        not event.lower_bound,
        event.delta_v_kmh or 0,
        event.resting_side is not None,
        len(event.reasons),
    )


def _rounded(value: object) -> object:
    return round(value, 1) if isinstance(value, float) else value
