"""What the modem should do next, and what its texts say. No I/O, and no clock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from crashcall_gateway.alarm.alarms import Alarm
from crashcall_gateway.settings import ModemSettings
from crashcall_schemas.base import utc

Outcome = Literal["done", "failed", "no_network"]

CALL_TRIES = 3
NO_NETWORK_WAIT_S = 2.0
FAILED_WAIT_S = (5, 15, 30, 60)
_TEST_FOR_S = 600.0


@dataclass(frozen=True)
class Job:
    kind: Literal["text", "stand_down", "call"]
    number: str
    impact_s: float
    alarm: Alarm = field(compare=False)
    text: str = field(default="", compare=False)


class Jobs:
    """Texts go before calls, since they are quick and say where. A failing number waits its turn
    again, and holds up no other."""

    def __init__(self, settings: ModemSettings, name: str) -> None:
        self._settings = settings
        self._name = name
        self._failures: dict[Job, int] = {}
        self._retry_s: dict[Job, float] = {}
        self._paused_until_s = 0.0

    def owed(self, alarms: list[Alarm], now_s: float) -> list[Job]:
        jobs = [each for alarm in reversed(alarms) for each in self._of(alarm, now_s)]
        return sorted(jobs, key=lambda e: (e.alarm.cause == "test", e.kind == "call"))

    def next(self, owed: list[Job], uptime_s: float) -> Job | None:
        if uptime_s < self._paused_until_s:
            return None
        ready = [job for job in owed if uptime_s >= self._retry_s.get(job, 0)]
        return min(ready, key=lambda job: self._failures.get(job, 0), default=None)

    def is_untried(self, job: Job) -> bool:
        return job not in self._failures

    def record(self, job: Job, outcome: Outcome, uptime_s: float) -> None:
        alarm = job.alarm
        if outcome == "no_network":
            self._paused_until_s = uptime_s + NO_NETWORK_WAIT_S
        elif outcome == "failed":
            failures = self._failures[job] = self._failures.get(job, 0) + 1
            self._retry_s[job] = uptime_s + FAILED_WAIT_S[min(failures, len(FAILED_WAIT_S)) - 1]
            if job.kind == "call":
                alarm.calls[job.number] = alarm.calls.get(job.number, 0) + 1
        elif job.kind == "call":
            alarm.answered_by = job.number
        else:
            (alarm.texted if job.kind == "text" else alarm.stood_down).append(job.number)

    def _of(self, alarm: Alarm, now_s: float) -> Iterator[Job]:
        at_s, test = alarm.impact_s, alarm.cause == "test"
        if alarm.stage == "cancelled" and not test:
            text = f"Crashcall: CANCELLED. {self._name} needs no help."
            for number in alarm.texted:
                if number not in alarm.stood_down:
                    yield Job("stand_down", number, at_s, alarm, text)
        if alarm.stage != "alone" or (test and abs(now_s - at_s) > _TEST_FOR_S):
            return
        for number in self._settings.text:
            if number not in alarm.texted:
                yield Job("text", number, at_s, alarm, alert(alarm, self._name, now_s))
        for number in [] if test or alarm.answered_by else self._settings.call:
            if alarm.calls.get(number, 0) < CALL_TRIES:
                yield Job("call", number, at_s, alarm)


def alert(alarm: Alarm, name: str, now_s: float) -> str:
    what = {
        "crash": f"{alarm.severity.upper()} CRASH",
        "sos": "SOS",
        "test": "TEST, no help needed",
    }[alarm.cause]
    return f"Crashcall: {what}. {name}{_when(alarm, now_s)}. {_where(alarm)}"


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
    minutes = round((alarm.impact_s - place.time_s) / 60)
    lead = f"Last seen {minutes} min before at" if minutes >= 1 else "At"
    return f"{lead} {at} https://maps.google.com/?q={at}"
