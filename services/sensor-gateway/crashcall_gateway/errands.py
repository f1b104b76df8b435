"""What the modem should do next, and what its texts say. No I/O, and no clock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from crashcall_gateway.incidents import Incident
from crashcall_gateway.settings import ModemSettings
from crashcall_schemas.base import utc

Outcome = Literal["done", "failed", "no_network"]

CALL_TRIES = 3
NO_NETWORK_WAIT_S = 2.0
FAILED_WAIT_S = (5, 15, 30, 60)
_TEST_FOR_S = 600.0


@dataclass(frozen=True)
class Errand:
    kind: Literal["text", "stand_down", "call"]
    number: str
    impact_s: float
    incident: Incident = field(compare=False)
    text: str = field(default="", compare=False)


class Errands:
    """Texts go before calls, since they are quick and say where. A failing number waits its turn
    again, and holds up no other."""

    def __init__(self, settings: ModemSettings, name: str) -> None:
        self._settings = settings
        self._name = name
        self._failures: dict[Errand, int] = {}
        self._retry_s: dict[Errand, float] = {}
        self._paused_until_s = 0.0

    def owed(self, incidents: list[Incident], now_s: float) -> list[Errand]:
        errands = [each for incident in reversed(incidents) for each in self._of(incident, now_s)]
        return sorted(errands, key=lambda e: (e.incident.cause == "test", e.kind == "call"))

    def next(self, owed: list[Errand], uptime_s: float) -> Errand | None:
        if uptime_s < self._paused_until_s:
            return None
        ready = [errand for errand in owed if uptime_s >= self._retry_s.get(errand, 0)]
        return min(ready, key=lambda errand: self._failures.get(errand, 0), default=None)

    def is_untried(self, errand: Errand) -> bool:
        return errand not in self._failures

    def record(self, errand: Errand, outcome: Outcome, uptime_s: float) -> None:
        incident = errand.incident
        if outcome == "no_network":
            self._paused_until_s = uptime_s + NO_NETWORK_WAIT_S
        elif outcome == "failed":
            failures = self._failures[errand] = self._failures.get(errand, 0) + 1
            self._retry_s[errand] = uptime_s + FAILED_WAIT_S[min(failures, len(FAILED_WAIT_S)) - 1]
            if errand.kind == "call":
                incident.calls[errand.number] = incident.calls.get(errand.number, 0) + 1
        elif errand.kind == "call":
            incident.answered_by = errand.number
        else:
            (incident.texted if errand.kind == "text" else incident.stood_down).append(
                errand.number
            )

    def _of(self, incident: Incident, now_s: float) -> Iterator[Errand]:
        at_s, test = incident.impact_s, incident.cause == "test"
        if incident.stage == "cancelled" and not test:
            text = f"Crashcall: CANCELLED. {self._name} needs no help."
            for number in incident.texted:
                if number not in incident.stood_down:
                    yield Errand("stand_down", number, at_s, incident, text)
        if incident.stage != "alone" or (test and abs(now_s - at_s) > _TEST_FOR_S):
            return
        for number in self._settings.text:
            if number not in incident.texted:
                yield Errand("text", number, at_s, incident, alert(incident, self._name, now_s))
        for number in [] if test or incident.answered_by else self._settings.call:
            if incident.calls.get(number, 0) < CALL_TRIES:
                yield Errand("call", number, at_s, incident)


def alert(incident: Incident, name: str, now_s: float) -> str:
    what = {
        "crash": f"{incident.severity.upper()} CRASH",
        "sos": "SOS",
        "test": "TEST, no help needed",
    }[incident.cause]
    return f"Crashcall: {what}. {name}{_when(incident, now_s)}. {_where(incident)}"


def _when(incident: Incident, now_s: float) -> str:
    """A clock that was never set is worse than none: the text's own time of sending is right."""
    if incident.clock_was_right:
        return f", {utc(incident.impact_s):%d %b %H:%M} UTC"
    minutes = round((now_s - incident.impact_s) / 60)
    return f", at least {minutes} min ago" if 2 <= minutes < 7 * 24 * 60 else ""


def _where(incident: Incident) -> str:
    if not (place := incident.place):
        return "Position unknown."
    at = f"{place.fix.lat:.5f},{place.fix.lon:.5f}"
    minutes = round((incident.impact_s - place.time_s) / 60)
    lead = f"Last seen {minutes} min before at" if minutes >= 1 else "At"
    return f"{lead} {at} https://maps.google.com/?q={at}"
