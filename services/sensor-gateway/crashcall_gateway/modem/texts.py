"""What the modem's texts say. No I/O, and no clock."""

from crashcall_gateway.alarm.alarm import Alarm
from crashcall_gateway.alarm.place import VAGUE_M
from crashcall_gateway.wording import ENGLISH, Phrases
from crashcall_schemas.base import utc


def what_happened(alarm: Alarm, say: Phrases = ENGLISH) -> str:
    """The English is what is stored, so that a change of language is no news."""
    if alarm.cause != "crash":
        return say(f"text.{alarm.cause}")
    crash = say(f"text.{alarm.severity}")
    return say("text.and_sos", crash=crash) if alarm.sos_s else crash


def alert(
    alarm: Alarm, name: str, now_s: float, say: Phrases = ENGLISH, *, update: bool = False
) -> str:
    return say(
        "text.update" if update else "text.alert",
        what=what_happened(alarm, say),
        name=name,
        when=_when(alarm, now_s, say),
        where=_where(alarm, say),
    )


def _when(alarm: Alarm, now_s: float, say: Phrases) -> str:
    """A clock that was never set is worse than none: the text's own time of sending is right."""
    if alarm.clock_was_right:
        return ", " + say("text.time", time=utc(alarm.impact_s))
    minutes = round((now_s - alarm.impact_s) / 60)
    return ", " + say("text.ago", minutes=minutes) if 2 <= minutes < 7 * 24 * 60 else ""


def _where(alarm: Alarm, say: Phrases) -> str:
    if not (place := alarm.place):
        return say("text.nowhere")
    at = f"{place.fix.lat:.5f},{place.fix.lon:.5f}"
    minutes = round(((alarm.sos_s or alarm.impact_s) - place.time_s) / 60)
    lead = say("text.last_seen" if minutes >= 1 else "text.at", minutes=minutes, position=at)
    accuracy_m = place.fix.accuracy_m or 0
    within = " " + say("text.within", metres=accuracy_m) if accuracy_m >= VAGUE_M else ""
    return f"{lead}{within} https://maps.google.com/?q={at}"
