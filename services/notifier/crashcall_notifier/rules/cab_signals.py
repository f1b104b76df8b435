"""Which crash a signal from the cab is about. Every time here is on the unit's own clock."""

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_schemas.events import CrashEvent
from crashcall_store.records.actions import Action

UNNAMED_REACH_S = 1800.0  # how far back a press that names no impact reaches


def identity(action: Action) -> str:
    """Equal for a replay. The time is part of it, since a unit may count its ids from 1 again."""
    return f"{action.kind}/{action.id}/{action.unit_time.timestamp() if action.unit_time else ''}"


def pressed_s(signal: Action) -> float:
    return (signal.unit_time or signal.time).timestamp()


def concerns(signal: Action, crash: CrashEvent) -> bool:
    impact_s = _impact_s(crash)
    if signal.impact_time:
        reach_s = SAME_CRASH_S * max(1, crash.impacts)  # an SOS has none
        return abs(signal.impact_time.timestamp() - impact_s) <= reach_s
    return 0 <= pressed_s(signal) - impact_s <= UNNAMED_REACH_S


def covers(cancel: Action, crash: CrashEvent) -> bool:
    """Whether it was pressed after the impact, and after any evidence that made it worse."""
    raised_s = crash.raised_unit_time.timestamp() if crash.raised_unit_time else 0
    return pressed_s(cancel) >= max(_impact_s(crash), raised_s)


def _impact_s(crash: CrashEvent) -> float:
    return (crash.unit_time or crash.time).timestamp()
