"""When a signal was sent and what it is about, in terms of the unit's timelines."""

from typing import NamedTuple

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_detector.rules.timeline import AHEAD_S, EARLIEST_S, is_unset
from crashcall_detector.rules.timelines import Placed, Stamp, Timelines, within_range
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.unit import Signal
from crashcall_store.records.actions import UNNAMED_REACH_S
from crashcall_store.records.moment import Moment

_NO_BOOT = "unknown"  # equals no crash's, for a press that any later boot could claim
_LATE_S = 5.0
_EARLY_S = 30.0
_NAMED_REACH_S = 6 * 3600.0


class Press(NamedTuple):
    at: Stamp
    impact: Stamp | None  # if it names one
    recent: bool  # of the boot that the unit is in now, or on a clock that is right


def place_signal(signal: Signal, timelines: Timelines, now: Moment) -> Press:
    timelines.follow_our_clock(now)
    pressed_s = within_range(signal.time.timestamp())
    placed = _stretch_at(pressed_s, signal, timelines, now)
    at = Stamp.on(placed, pressed_s) if placed else _unplaced(pressed_s, signal, timelines, now)
    recent = placed[0] is timelines.all[-1] if placed else abs(pressed_s - now.now_s) <= AHEAD_S
    if signal.impact_time is None:
        return Press(at, None, recent)
    impact = _impact(signal, at, timelines, now)
    after_s = at.ours_s - impact.ours_s
    if not (placed and after_s >= 0) and 0 <= pressed_s - impact.unit_s <= _NAMED_REACH_S:
        after_s = pressed_s - impact.unit_s
    return Press(at._replace(ours_s=impact.ours_s + max(after_s, 0.0)), impact, recent)


def seconds_after(crash: CrashEvent, press: Press, timelines: Timelines) -> float:
    """How long after the crash the button was pressed."""
    unit_s = (crash.unit_time or crash.time).timestamp()
    if press.impact and abs(press.impact.unit_s - unit_s) <= SAME_CRASH_S:
        return press.impact.unit_s - unit_s + press.at.ours_s - press.impact.ours_s
    same_clock = crash.boot in (None, press.at.clock) and not timelines.of_crash(crash)
    if same_clock and 0 <= press.at.unit_s - unit_s <= UNNAMED_REACH_S:
        return press.at.unit_s - unit_s
    return press.at.ours_s - crash.time.timestamp() - timelines.drift_s(crash)


def reaches(press: Press, crash: CrashEvent, timelines: Timelines) -> bool:
    """Whether a press that names no impact is about this crash. One of an older boot is not."""
    ordered = press.recent or crash.boot in (None, press.at.clock)
    return ordered and -0.001 <= seconds_after(crash, press, timelines) <= UNNAMED_REACH_S


def times_of(
    press: Press, about: CrashEvent | None, timelines: Timelines, named: bool
) -> dict[str, object]:
    """An action's times. About a known crash, they are restated on that crash's own clocks."""
    if about:
        clock, after_s = about.boot, max(0.0, seconds_after(about, press, timelines))
        unit_s, ours_s = (about.unit_time or about.time).timestamp(), about.time.timestamp()
    else:
        unit_s, ours_s, clock, trusted = press.impact or press.at
        after_s = press.at.ours_s - ours_s
        if not (clock or trusted or named):
            clock = _NO_BOOT
    return {
        "boot": clock,
        "unit_time": utc(unit_s + after_s),
        "pressed_at": utc(ours_s + after_s),
        "impact_time": utc(unit_s) if named else None,
        "impact_at": utc(ours_s) if named else None,
    }


def _stretch_at(unit_s: float, signal: Signal, timelines: Timelines, now: Moment) -> Placed | None:
    """Released units name no boot. Where two fit, the older is the safe guess for a cancel."""
    unset = is_unset(unit_s, signal.clock_unset)
    fitting = [
        (timeline, stretch)
        for timeline, stretch in timelines.stretches()
        if signal.boot in (None, timeline.boot)
        and (stretch.unset == unset or (stretch.unset and signal.clock_unset is None))
    ]
    for timeline, stretch in fitting[:1]:
        reached_s = stretch.to_s + now.steady_s - timeline.heard_s
        if stretch is timeline.stretches[-1] and -_LATE_S <= unit_s - reached_s <= _EARLY_S:
            return timeline, stretch
    near = (
        (timeline, stretch)
        for timeline, stretch in reversed(fitting)
        if stretch.from_s - _LATE_S <= unit_s
        and unit_s <= stretch.to_s + now.steady_s - timeline.heard_s + UNNAMED_REACH_S
    )
    return min(near, key=lambda placed: placed[1].distance_s(unit_s), default=None)


def _unplaced(unit_s: float, signal: Signal, timelines: Timelines, now: Moment) -> Stamp:
    possible = EARLIEST_S <= unit_s <= now.now_s + AHEAD_S
    trusted = possible and not signal.clock_unset
    believed = trusted or (possible and timelines.vouch)
    return Stamp(unit_s, unit_s if believed else now.now_s, signal.boot, trusted)


def _impact(signal: Signal, at: Stamp, timelines: Timelines, now: Moment) -> Stamp:
    """Without a boot, only frames from that very moment tell whose clock it is on."""
    unit_s = within_range((signal.impact_time or signal.time).timestamp())
    for timeline, stretch in timelines.stretches():
        if signal.boot in (None, timeline.boot) and stretch.distance_s(unit_s) <= SAME_CRASH_S:
            return Stamp.on((timeline, stretch), unit_s)
    if 0 <= (before_s := at.unit_s - unit_s) <= _NAMED_REACH_S:
        return Stamp(unit_s, at.ours_s - before_s, signal.boot and at.clock, at.trusted)
    return _unplaced(unit_s, signal, timelines, now)
