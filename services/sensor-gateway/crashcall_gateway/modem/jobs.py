"""What the modem should do next. No I/O, and no clock."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from crashcall_gateway.alarm.alarm import Alarm
from crashcall_gateway.alarm.contacted import Told
from crashcall_gateway.modem import texts
from crashcall_gateway.settings import ModemSettings
from crashcall_gateway.wording import ENGLISH, Phrases
from crashcall_schemas.distance import distance_m

Outcome = Literal["done", "unconfirmed", "failed", "no_network"]
Kind = Literal["text", "update", "stand_down", "call"]

CALL_TRIES = 3
COPIES = 3  # of a text that may have arrived each time
UPDATES = 3
NO_NETWORK_WAIT_S = 2.0
FAILED_WAIT_S = (5, 15, 30, 60)
_ELSEWHERE_M = 150.0
_TEST_FOR_S = 600.0


@dataclass(frozen=True)
class Job:
    kind: Kind
    number: str
    impact_s: float
    alarm: Alarm = field(compare=False)
    text: str = field(default="", compare=False)
    gist: Told | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        return f"{self.kind} {self.number}"


class Jobs:
    """Texts go before calls, since they say where. A number that fails waits its turn again, and
    holds up no other."""

    def __init__(self, settings: ModemSettings, name: str, say: Phrases = ENGLISH) -> None:
        self._settings = settings
        self._name = name
        self._say = say
        self._failures: dict[Job, int] = {}
        self._retry_s: dict[Job, float] = {}
        self._paused_until_s = 0.0

    def owed(self, alarms: list[Alarm], now_s: float) -> list[Job]:
        jobs = [
            job
            for alarm in reversed(alarms)
            for job in (*self._texts(alarm, now_s), *self._calls(alarm))
            if alarm.unconfirmed.get(job.name, 0) < COPIES
        ]
        return sorted(jobs, key=lambda job: (job.alarm.cause == "test", job.kind == "call"))

    def next(self, owed: list[Job], uptime_s: float) -> Job | None:
        if uptime_s < self._paused_until_s:
            return None
        ready = [job for job in owed if uptime_s >= self._retry_s.get(job, 0)]
        return min(ready, key=lambda job: self._failures.get(job, 0), default=None)

    def is_untried(self, job: Job) -> bool:
        return job not in self._failures

    def record(self, job: Job, outcome: Outcome, uptime_s: float) -> None:
        if outcome == "no_network":
            self._paused_until_s = uptime_s + NO_NETWORK_WAIT_S
            return
        if outcome != "done":
            failures = self._failures[job] = self._failures.get(job, 0) + 1
            self._retry_s[job] = uptime_s + FAILED_WAIT_S[min(failures, len(FAILED_WAIT_S)) - 1]
        if job.kind == "call":
            _note_call(job, answered=outcome == "done")
        elif outcome != "failed":
            _note_text(job, confirmed=outcome == "done")

    def _texts(self, alarm: Alarm, now_s: float) -> Iterator[Job]:
        for number in self._settings.text:
            if (kind := _text_owed(alarm, number, now_s)) == "stand_down":
                text = self._say("text.stand_down", name=self._name)
                yield Job(kind, number, alarm.named_s, alarm, text)
            elif kind:
                text = texts.alert(alarm, self._name, now_s, self._say, update=kind == "update")
                gist = Told(what=texts.what_happened(alarm), fix=alarm.place and alarm.place.fix)
                yield Job(kind, number, alarm.named_s, alarm, text, gist)

    def _calls(self, alarm: Alarm) -> Iterator[Job]:
        if alarm.needs_modem and alarm.cause != "test" and not alarm.answered_by:
            for number in self._settings.call:
                if alarm.calls.get(number, 0) < CALL_TRIES:
                    yield Job("call", number, alarm.named_s, alarm)


def _text_owed(alarm: Alarm, number: str, now_s: float) -> Kind | None:
    """Whoever may have had a text hears when it stops being true."""
    told, unalerted = alarm.told.get(number), alarm.needs_modem and number not in alarm.texted
    if alarm.cause == "test":
        return "text" if unalerted and abs(now_s - alarm.impact_s) <= _TEST_FOR_S else None
    if alarm.stage == "cancelled":
        alerted = told or number in alarm.texted
        return "stand_down" if alerted and number not in alarm.stood_down else None
    if not alarm.is_open or alarm.stage == "countdown":
        return None
    if unalerted or number in alarm.stood_down:
        return "text"
    return "update" if told and told.updates < UPDATES and _is_outdated(told, alarm) else None


def _is_outdated(told: Told, alarm: Alarm) -> bool:
    if told.what != texts.what_happened(alarm):
        return True
    if not (place := alarm.place):
        return False
    if not told.fix:
        return True
    return place.is_at_rest and distance_m(told.fix[:2], place.fix[:2]) > _ELSEWHERE_M


def _note_call(job: Job, *, answered: bool) -> None:
    if answered:
        job.alarm.answered_by = job.number
    else:
        job.alarm.calls[job.number] = job.alarm.calls.get(job.number, 0) + 1


def _note_text(job: Job, *, confirmed: bool) -> None:
    alarm, number = job.alarm, job.number
    if job.gist:
        updates = alarm.told[number].updates + 1 if job.kind == "update" else 0
        alarm.told[number] = job.gist.model_copy(update={"updates": updates})
    if not confirmed:
        alarm.unconfirmed[job.name] = alarm.unconfirmed.get(job.name, 0) + 1
    elif job.kind == "stand_down":
        alarm.stood_down.append(number)
    else:
        alarm.texted = list(dict.fromkeys([*alarm.texted, number]))
        alarm.stood_down = [other for other in alarm.stood_down if other != number]
