"""What the cab should show and sound. No I/O, and no clock."""

import math
from dataclasses import dataclass, field
from typing import Literal

from crashcall_gateway.incidents import Incident, Incidents
from crashcall_schemas.unit import UnitStatus

Tone = Literal["calm", "good", "warning", "countdown", "alarm"]
_ENDING_SHOWN_S = 30.0
_YOURSELF = "Call the emergency number yourself if you can."


@dataclass(frozen=True)
class Notice:
    headline: str
    tone: Tone = "calm"
    detail: str = ""
    remaining_s: int | None = None


@dataclass(frozen=True)
class View:
    notice: Notice = Notice("Starting")
    status: UnitStatus = field(default_factory=lambda: UnitStatus(online=False))
    live: dict[str, object] = field(default_factory=dict)


def notice_for(incidents: Incidents, warning: str | None, now_s: float, has_modem: bool) -> Notice:
    if current := incidents.current(now_s):
        first = max(current, key=lambda i: (i.cause != "test", i.stage == "countdown", i.changed_s))
        notice = _about(first, now_s, has_modem)
        return _as_test(first, notice) if first.cause == "test" else notice
    for incident in reversed(incidents.known):
        if incident.stage == "cancelled" and 0 <= now_s - incident.changed_s < _ENDING_SHOWN_S:
            unheard = "" if incident.server_cancelled else "The server has not confirmed it yet."
            return Notice("Alert cancelled", "calm", unheard)
    if warning:
        return Notice("".join(filter(str.isprintable, warning[:200])), "warning")
    return Notice("Ready")


def _about(incident: Incident, now_s: float, has_modem: bool) -> Notice:
    match incident.stage:
        case "countdown":
            remaining_s = max(0, math.ceil(incident.due_s - now_s))
            return Notice("Crash detected", "countdown", "Cancel if you need no help.", remaining_s)
        case "sending":
            return Notice("Calling for help", "alarm")
        case "dispatched":
            return Notice("Help is being called", "alarm", "The server has your alert.")
        case "help_is_coming":
            minutes = incident.eta_s and math.ceil(
                (incident.changed_s + incident.eta_s - now_s) / 60
            )
            eta = f"About {minutes} min." if minutes and minutes > 0 else ""
            return Notice("Help is on the way", "good", eta)
    if incident.reached():
        return Notice("Alert sent by modem", "alarm", f"The server has not answered. {_YOURSELF}")
    trying = "Trying the modem. " if has_modem else ""
    return Notice("Nobody has been reached yet", "alarm", trying + _YOURSELF)


def _as_test(incident: Incident, notice: Notice) -> Notice:
    if incident.stage in ("dispatched", "help_is_coming"):
        return Notice("Test call: the server answered", "good")
    if incident.stage == "alone":
        return Notice("Test call: the server did not answer", "warning", f"{notice.headline}.")
    return Notice("Test call: calling")
