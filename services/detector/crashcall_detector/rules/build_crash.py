"""From a verdict or a signal to a crash event, and how a new report changes a known crash."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from crashcall_detection.findings import Verdict
from crashcall_detection.injury import higher_risk, injury_risk
from crashcall_detection.unit_alarm import disproves, is_disproved
from crashcall_detector.rules import tracks
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.rules.presses import Press
from crashcall_detector.rules.timelines import Stamp
from crashcall_schemas.base import utc
from crashcall_schemas.events import SEVERITY_RANK, CrashEvent, TrackPoint, vehicle_fields
from crashcall_schemas.limits import possible_fix
from crashcall_schemas.registry import CANARY_VEHICLE_ID
from crashcall_schemas.unit import Signal
from crashcall_store.keys import digest

SOS_REASON = "The SOS button was pressed"
_JUDGED = (
    "severity", "reasons", "delta_v_kmh", "direction", "peak_g", "lower_bound", "clipped",
    "rollover", "resting_side", "impacts", "occupants", "speed_kmh",
)  # fmt: skip
_SIGNAL_REASONS = {
    "send_now": "Help was asked for from the cab after an impact",
    "sent_by_modem": "The unit reported a crash while it had no link",
}
_TEST_REASON = "A test call from the cab"
_AUTOMATIC_REASON = "The unit judged it a crash"
_SAME_CLOCK_S = 60.0


@dataclass(frozen=True)
class Report:
    """A crash as one source sees it."""

    event: CrashEvent
    impact: Stamp
    decided_after_s: float = 0.0  # when it reached its severity
    ends_after_s: float = 0.0  # where its evidence ends


def report_verdict(vehicle_id: str, verdict: Verdict, buffer: FrameBuffer, now_s: float) -> Report:
    impact = buffer.stamp_impact(verdict.impact_s)
    event = CrashEvent.model_validate(
        {name: _rounded(getattr(verdict, name)) for name in _JUDGED}
        | _basics(vehicle_id, impact, buffer, now_s)
        | {
            "trigger": "canary" if vehicle_id == CANARY_VEHICLE_ID else "sensors",
            "injury_risk": injury_risk(verdict, buffer.profile),
            "track": tracks.first_track(buffer.fixes.points(), utc(impact.ours_s)),
        }
    )
    after_s = (verdict.decided_s - verdict.impact_s, buffer.newest_s - verdict.impact_s)
    return Report(event, impact, after_s[0], min(after_s[1], _SAME_CLOCK_S))


def report_word(
    vehicle_id: str, signal: Signal, impact: Stamp, buffer: FrameBuffer, now_s: float
) -> Report:
    """The unit's word for a crash whose frames may never come, or were judged otherwise."""
    by_itself = signal.automatic and signal.kind == "send_now"
    event = CrashEvent.model_validate(
        _basics(vehicle_id, impact, buffer, now_s)
        | {
            "severity": signal.severity or "moderate",
            "reasons": [_AUTOMATIC_REASON if by_itself else _SIGNAL_REASONS[signal.kind]],
            "impacts": 0,
            "track": _track(signal, impact, buffer),
        }
    )
    return Report(event, impact)


def report_call(
    vehicle_id: str, signal: Signal, press: Press, buffer: FrameBuffer, now_s: float
) -> Report:
    """The crash that the press would be by itself: a call for help, or a test call."""
    at, test = press.at, signal.kind == "test"
    event = CrashEvent.model_validate(
        _basics(vehicle_id, at, buffer, now_s)
        | {
            "crash_id": digest(vehicle_id, signal.id, at.unit_s, *filter(None, [_scope(at)])),
            "trigger": "test" if test else "sos",
            "sos_at": None if test else utc(at.ours_s),
            "severity": "severe",
            "reasons": [_TEST_REASON if test else SOS_REASON],
            "impacts": 0,
            "track": _track(signal, at, buffer),
        }
    )
    return Report(event, at)


def _basics(vehicle_id: str, impact: Stamp, buffer: FrameBuffer, now_s: float) -> dict[str, object]:
    return {
        "crash_id": digest(vehicle_id, _scope(impact), f"{impact.unit_s:.1f}"),
        "vehicle_id": vehicle_id,
        "time": utc(impact.ours_s),
        "unit_time": utc(impact.unit_s),
        "boot": impact.clock,
        "detected_at": utc(now_s),
        **vehicle_fields(buffer.profile.vehicle),
    }


def _scope(stamp: Stamp) -> str:
    """A clock that restarts repeats its times, so then they name a moment only within a boot."""
    return "" if stamp.trusted else stamp.clock or ""


def _track(signal: Signal, at: Stamp, buffer: FrameBuffer) -> list[TrackPoint]:
    points = buffer.fixes.points()
    if signal.fix and (fix := possible_fix(**signal.fix.model_dump())):
        points.append(tracks.point_of((at.ours_s, fix, None)))
    return tracks.first_track(points, utc(at.ours_s))


def merged(known: CrashEvent, report: Report) -> CrashEvent:
    """What is known only grows, so replaying a crash's first frames takes nothing back."""
    news, apart_s = report.event, _apart_s(known, report.event)
    update: dict[str, object] = {}
    if _progress(news, known) >= _progress(known, known) and news.impacts:
        update = {name: getattr(news, name) for name in _JUDGED}
        update["reasons"] = [*(r for r in known.reasons if r == SOS_REASON), *news.reasons]
        update["injury_risk"] = higher_risk(known.injury_risk, news.injury_risk)
    update["severity"] = max(known.severity, news.severity, key=SEVERITY_RANK.__getitem__)
    if update["severity"] != known.severity:
        update |= raised(known, apart_s + report.decided_after_s)
        update.setdefault("reasons", [*known.reasons, *news.reasons])
    elif "impacts" in update and 0 < known.impacts < news.impacts:
        update |= raised(known, apart_s + report.ends_after_s)  # a cancel covers no later impact
    elif disproves(news, known):
        update["reasons"] = news.reasons
    elif is_disproved(known) and news.severity != "minor" and not is_disproved(news):
        # It has stopped after all, or its trace has come.
        update |= raised(known, apart_s + report.ends_after_s) | {"reasons": news.reasons}
    elif "impacts" in update and known.sos_at and not known.impacts and apart_s > 0:
        update |= raised(known, apart_s)
    points = shifted(news.track, (known.time - news.time).total_seconds() + apart_s)
    return known.model_copy(update=update | {"track": tracks.extended(known, points)})


def raised(crash: CrashEvent, after_s: float) -> dict[str, object]:
    """The fields which say that the crash got worse, so long after its impact."""
    unit_time = crash.unit_time or crash.time
    before = crash.raised_unit_time or unit_time
    after = max(timedelta(seconds=round(after_s, 3)), before - unit_time)
    return {"raised_unit_time": unit_time + after, "raised_at": crash.time + after}


def retimed(crash: CrashEvent, by_s: float) -> CrashEvent:
    """With all its times on our clock moved, since the unit's has turned out to be wrong."""

    def moved(time: datetime | None) -> datetime | None:
        return time and utc(time.timestamp() + by_s)

    update: dict[str, object] = {"track": shifted(crash.track, by_s)}
    update |= {name: moved(getattr(crash, name)) for name in ("time", "raised_at", "sos_at")}
    if place := crash.location:
        fixes = {"impact": place.impact, "rest": place.rest}
        update["location"] = place.model_copy(
            update={name: shifted([fix], by_s)[0] for name, fix in fixes.items() if fix}
        )
    return crash.model_copy(update=update)


def shifted(points: list[TrackPoint], by_s: float) -> list[TrackPoint]:
    if abs(by_s) < 0.001:
        return points
    return [p.model_copy(update={"time": utc(p.time.timestamp() + by_s)}) for p in points]


def _apart_s(known: CrashEvent, news: CrashEvent) -> float:
    """By the unit's clock where it can tell, since our estimate of that clock may have changed."""
    unit_s = ((news.unit_time or news.time) - (known.unit_time or known.time)).total_seconds()
    same_clock = known.boot == news.boot or not (known.boot and news.boot)
    ours_s = (news.time - known.time).total_seconds()
    return unit_s if same_clock and abs(unit_s) <= _SAME_CLOCK_S else ours_s


def _progress(event: CrashEvent, known: CrashEvent) -> tuple[float, ...]:
    return (
        event.impacts > 0,
        0 if known.sos_at else SEVERITY_RANK[event.severity],  # an SOS is severe, whatever was felt
        event.impacts,
        event.rollover,
        not event.lower_bound,
        event.delta_v_kmh or 0,
        event.resting_side is not None,
        sum(reason != SOS_REASON for reason in event.reasons),
    )


def _rounded(value: object) -> object:
    return round(value, 1) if isinstance(value, float) else value
