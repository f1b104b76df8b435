"""What the cab should show and sound. No I/O, and no clock."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal

from crashcall_gateway.alarm.alarm import Alarm, Seen
from crashcall_gateway.alarm.alarms import Alarms
from crashcall_gateway.wording import ENGLISH, Phrases
from crashcall_schemas.unit import UnitStatus

Tone = Literal["calm", "good", "warning", "countdown", "alarm"]
_PAUSE_S = 5.0
_OWN_ENDING_SHOWN_S = 30.0
_ENDING_SHOWN_S = 600.0


@dataclass(frozen=True)
class Banner:
    headline: str
    tone: Tone = "calm"
    detail: str = ""
    remaining_s: int | None = None
    seen: Seen | None = None  # the alarm that a cancel would be about


@dataclass(frozen=True)
class View:
    banner: Banner
    say: Phrases
    status: UnitStatus = field(default_factory=lambda: UnitStatus(online=False))
    live: dict[str, object] = field(default_factory=dict)


def banner_for(
    alarms: Alarms, warning: str | None, now_s: float, *, has_modem: bool, say: Phrases = ENGLISH
) -> Banner:
    current = alarms.current(now_s)
    first = max(current, key=_urgency, default=None)
    ended = max((a for a in alarms.known if not a.is_open), key=_changed_s, default=None)
    if ended and _ending_is_shown(ended, first, now_s):
        return _about_ending(ended, say, others_stand=bool(first))
    if first:
        banner = _about(first, now_s, has_modem, say)
        return replace(
            _as_test(first, banner, say) if first.cause == "test" else banner, seen=first.seen
        )
    if warning:
        return Banner("".join(filter(str.isprintable, warning[:200])), "warning")
    return Banner(say("cab.ready"))


def _changed_s(alarm: Alarm) -> float:
    return alarm.changed_s


def _urgency(alarm: Alarm) -> tuple[bool, bool, float]:
    return alarm.cause != "test", alarm.stage == "countdown", alarm.changed_s


def _ending_is_shown(ended: Alarm, first: Alarm | None, now_s: float) -> bool:
    """Also briefly over an older alarm, so that a second, nervous press does not cancel that."""
    if first:
        covers = first.stage != "countdown" and first.changed_s < ended.changed_s
        shown_s = _PAUSE_S if covers and ended.cancelled_here else 0
    elif ended.cause == "test" and ended.stage == "closed":
        shown_s = 0
    else:
        shown_s = _OWN_ENDING_SHOWN_S if ended.cancelled_here else _ENDING_SHOWN_S
    return 0 <= now_s - ended.changed_s < shown_s


def _about_ending(alarm: Alarm, say: Phrases, *, others_stand: bool) -> Banner:
    if not alarm.cancelled_here:
        return Banner(say(f"cab.server_{alarm.stage}"), "warning", say("cab.press_sos"))
    unheard = "" if alarm.server_cancelled else say("cab.unconfirmed")
    others = say("cab.earlier_stands") if others_stand else ""
    return Banner(say("cab.cancelled"), "calm", f"{unheard} {others}".strip())


def _about(alarm: Alarm, now_s: float, has_modem: bool, say: Phrases) -> Banner:
    match alarm.stage:
        case "countdown":
            remaining_s = max(0, math.ceil(alarm.due_s - now_s))
            return Banner(say("cab.crash"), "countdown", say("cab.may_cancel"), remaining_s)
        case "sending":
            return Banner(say("cab.sending"), "alarm")
        case "dispatched":
            detail = say("cab.crew_lost" if alarm.crew_was_lost else "cab.server_has_it")
            return Banner(say("cab.dispatched"), "alarm", detail)
        case "help_is_coming":
            minutes = alarm.eta_s and math.ceil((alarm.changed_s + alarm.eta_s - now_s) / 60)
            eta = say("cab.eta", minutes=minutes) if minutes and minutes > 0 else ""
            return Banner(say("cab.help_is_coming"), "good", eta)
    yourself = say("cab.call_yourself")
    if set(alarm.reached()) - set(alarm.stood_down):
        return Banner(say("cab.sent_by_modem"), "alarm", f"{say('cab.no_answer')} {yourself}")
    trying = say("cab.trying_modem") if has_modem else ""
    return Banner(say("cab.unreached"), "alarm", f"{trying} {yourself}".strip())


def _as_test(alarm: Alarm, banner: Banner, say: Phrases) -> Banner:
    if alarm.stage in ("dispatched", "help_is_coming"):
        return Banner(say("cab.test_answered"), "good")
    if alarm.stage == "alone":
        return Banner(say("cab.test_unanswered"), "warning", f"{banner.headline}.")
    return Banner(say("cab.test_calling"))
