"""What the methods share: a paper's rule fires sample by sample, and we report crashes."""

from abc import ABC, abstractmethod
from dataclasses import replace
from math import inf
from typing import ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict

from crashcall_detection.findings import SAME_CRASH_S, Finding, Profile, Verdict
from crashcall_schemas.block import Block
from crashcall_schemas.events import SEVERITY_RANK

T = TypeVar("T")


class MethodSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def of(cls, profile: Profile) -> Self:
        return tuned(profile, cls) or cls()


def tuned(profile: Profile, kind: type[T]) -> T | None:
    return next((value for value in profile.tuning if isinstance(value, kind)), None)


class Method(ABC):
    """Takes one vehicle's blocks in order, without duplicates, on a clock that does not jump.

    Alarms that follow each other within 5 s are one crash, at their worst severity.
    """

    Settings: ClassVar[type[MethodSettings]]

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._crash: Verdict | None = None
        self._last_alarm_s = -inf
        self._news: dict[tuple[type, float], Finding] = {}

    @abstractmethod
    def _judge(self, block: Block) -> None:
        """Calls `_alarm` each time that the paper's rule fires."""

    def feed(self, block: Block) -> list[Finding]:
        self._judge(block)
        news, self._news = self._news, {}
        return list(news.values())

    def flush(self) -> list[Finding]:
        """No more data is coming. None of the papers draws a conclusion from that."""
        return []

    @property
    def watching(self) -> bool:
        """Whether something has begun that the next blocks will settle."""
        return False

    def _alarm(self, alarm: Verdict) -> None:
        known = self._crash if alarm.impact_s - self._last_alarm_s <= SAME_CRASH_S else None
        crash = alarm if known is None else _joined(known, alarm)
        if crash is not known:
            self._report(crash.impact_s, crash)
        self._crash, self._last_alarm_s = crash, alarm.decided_s

    def _report(self, time_s: float, finding: Finding) -> None:
        self._news[type(finding), time_s] = finding


def _joined(crash: Verdict, alarm: Verdict) -> Verdict:
    if SEVERITY_RANK[alarm.severity] > SEVERITY_RANK[crash.severity]:
        crash = replace(alarm, impact_s=crash.impact_s, peak_g=crash.peak_g)
    if (alarm.peak_g or 0) > (crash.peak_g or 0):
        crash = replace(crash, peak_g=alarm.peak_g)
    return crash
