"""What the modem's texts say. No I/O, and no clock."""

from crashcall_gateway.alarm.alarm import Alarm
from crashcall_gateway.alarm.place import VAGUE_M
from crashcall_schemas.base import utc


def what_happened(alarm: Alarm) -> str:
    if alarm.cause == "crash":
        return f"{alarm.severity.upper()} CRASH" + (" and SOS" if alarm.sos_s else "")
    return "SOS" if alarm.cause == "sos" else "TEST, no help needed"


def alert(alarm: Alarm, name: str, now_s: float, *, update: bool = False) -> str:
    lead = "Crashcall: UPDATE." if update else "Crashcall:"
    return f"{lead} {what_happened(alarm)}. {name}{_when(alarm, now_s)}. {_where(alarm)}"


def stand_down(name: str) -> str:
    return f"Crashcall: CANCELLED. {name} needs no help."


def _when(alarm: Alarm, now_s: float) -> str:
    """A clock that was never set is worse than none: the text's own time of sending is right."""
    if alarm.clock_was_right:
        return f", {utc(alarm.impact_s):%d %b %H:%M} UTC"
    minutes = round((now_s - alarm.impact_s) / 60)
    return f", at least {minutes} min ago" if 2 <= minutes < 7 * 24 * 60 else ""


def _where(alarm: Alarm) -> str:
    if not (place := alarm.place):
        return "Position unknown."
    at = f"{place.fix.lat:.5f},{place.fix.lon:.5f}"
    minutes = round(((alarm.sos_s or alarm.impact_s) - place.time_s) / 60)
    lead = f"Last seen {minutes} min before at" if minutes >= 1 else "At"
    accuracy_m = place.fix.accuracy_m or 0
    within = f" (within {accuracy_m:.0f} m)" if accuracy_m >= VAGUE_M else ""
    return f"{lead} {at}{within} https://maps.google.com/?q={at}"
