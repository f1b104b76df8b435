"""What the cab should show and sound. No I/O, and no clock."""

import math
from dataclasses import dataclass, field
from typing import Literal

from crashcall_gateway.alarm.alarms import Alarm, Alarms
from crashcall_schemas.unit import UnitStatus

Tone = Literal["calm", "good", "warning", "countdown", "alarm"]
_ENDING_SHOWN_S = 30.0
_YOURSELF = "Call the emergency number yourself if you can."


@dataclass(frozen=True)
class Banner:
    headline: str
    tone: Tone = "calm"
    detail: str = ""
    remaining_s: int | None = None


@dataclass(frozen=True)
class View:
    banner: Banner = Banner("Starting")
    status: UnitStatus = field(default_factory=lambda: UnitStatus(online=False))
    live: dict[str, object] = field(default_factory=dict)


def notice_for(alarms: Alarms, warning: str | None, now_s: float, has_modem: bool) -> Banner:
    if current := alarms.current(now_s):
        first = max(current, key=lambda i: (i.cause != "test", i.stage == "countdown", i.changed_s))
        banner = _about(first, now_s, has_modem)
        return _as_test(first, banner) if first.cause == "test" else banner
    for alarm in reversed(alarms.known):
        if alarm.stage == "cancelled" and 0 <= now_s - alarm.changed_s < _ENDING_SHOWN_S:
            unheard = "" if alarm.server_cancelled else "The server has not confirmed it yet."
            return Banner("Alert cancelled", "calm", unheard)
    if warning:
        return Banner("".join(filter(str.isprintable, warning[:200])), "warning")
    return Banner("Ready")


def _about(alarm: Alarm, now_s: float, has_modem: bool) -> Banner:
    match alarm.stage:
        case "countdown":
            remaining_s = max(0, math.ceil(alarm.due_s - now_s))
            return Banner("Crash detected", "countdown", "Cancel if you need no help.", remaining_s)
        case "sending":
            return Banner("Calling for help", "alarm")
        case "dispatched":
            return Banner("Help is being called", "alarm", "The server has your alert.")
        case "help_is_coming":
            minutes = alarm.eta_s and math.ceil((alarm.changed_s + alarm.eta_s - now_s) / 60)
            eta = f"About {minutes} min." if minutes and minutes > 0 else ""
            return Banner("Help is on the way", "good", eta)
    if alarm.reached():
        return Banner("Alert sent by modem", "alarm", f"The server has not answered. {_YOURSELF}")
    trying = "Trying the modem. " if has_modem else ""
    return Banner("Nobody has been reached yet", "alarm", trying + _YOURSELF)


def _as_test(alarm: Alarm, banner: Banner) -> Banner:
    if alarm.stage in ("dispatched", "help_is_coming"):
        return Banner("Test call: the server answered", "good")
    if alarm.stage == "alone":
        return Banner("Test call: the server did not answer", "warning", f"{banner.headline}.")
    return Banner("Test call: calling")
