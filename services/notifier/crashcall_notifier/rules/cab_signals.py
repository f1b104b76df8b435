"""Which crash a signal from the cab is about, and what a cancel covers.

Times are on the unit's own clock, within one boot. The detector restates a press that it knows to
be about a crash of another boot, or from before the clock was set.
"""

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_notifier.rules.state import IncidentState
from crashcall_schemas.events import CrashEvent
from crashcall_store.records.actions import UNNAMED_REACH_S, Action

_ONE_PRESS_S = 1.0


def pressed_s(signal: Action) -> float:
    return (signal.unit_time or signal.time).timestamp()


def concerns(signal: Action, crash: CrashEvent) -> bool:
    if signal.boot and crash.boot and signal.boot != crash.boot:
        return False
    if (named_s := _named_s(signal, crash)) is None:
        return 0 <= _after_impact_s(signal, crash) <= UNNAMED_REACH_S
    reach_s = SAME_CRASH_S * max(1, crash.impacts)  # an SOS has none
    sos_s = (crash.sos_at - crash.time).total_seconds() if crash.sos_at else 0
    return abs(named_s) <= reach_s or abs(named_s - sos_s) <= SAME_CRASH_S


def covers(state: IncidentState, cancel: Action) -> bool:
    """Whether it was meant for this crash, and pressed after all that has made it worse."""
    crash, raised = state.crash, state.crash.raised_unit_time
    asked_since = (
        state.incident.asked_by != "cab"  # the cab's own presses are ordered on its clock
        and cancel.pressed_at
        and crash.help_asked_at
        and cancel.pressed_at < crash.help_asked_at
    )
    return (
        _after_impact_s(cancel, crash) >= 0
        and (raised is None or pressed_s(cancel) >= raised.timestamp())
        and not asked_since
        and not (_was_past_its_countdown(state, cancel) and meant_another(state, cancel))
    )


def meant_another(state: IncidentState, press: Action) -> bool:
    """Whether the cab was showing a newer crash. A released unit signals all that it knows of."""
    newer = [
        crash
        for crash in state.later_crashes
        if crash.severity != "minor"
        and crash.trigger != "test"
        and not (press.boot and crash.boot and press.boot != crash.boot)
        and _after_impact_s(press, crash) >= 0
    ]
    if press.impact_time is None:
        return bool(newer)
    twins = [s for s in state.signals if _is_twin(s, press) and not concerns(s, state.crash)]
    return any(
        crash.status in ("detected", "located", "countdown")
        or any(concerns(twin, crash) for twin in twins)
        for crash in newer
        if crash.severity == "moderate"
    )


def _is_twin(signal: Action, press: Action) -> bool:
    return signal.kind == press.kind and abs(pressed_s(signal) - pressed_s(press)) <= _ONE_PRESS_S


def _was_past_its_countdown(state: IncidentState, press: Action) -> bool:
    """Two impacts that are both still counting down are one event to the driver."""
    crash = state.crash
    hurried = crash.severity == "severe" or crash.help_asked_at is not None
    return hurried or _after_impact_s(press, crash) > state.policy.countdown_s


def _after_impact_s(signal: Action, crash: CrashEvent) -> float:
    if crash.unit_time is None and signal.pressed_at:  # an alarm raised through the API
        return (signal.pressed_at - crash.time).total_seconds()
    return pressed_s(signal) - (crash.unit_time or crash.time).timestamp()


def _named_s(signal: Action, crash: CrashEvent) -> float | None:
    """How long after this crash the impact is that the signal names."""
    named = signal.impact_time if crash.unit_time else signal.impact_at or signal.impact_time
    return None if named is None else (named - (crash.unit_time or crash.time)).total_seconds()
