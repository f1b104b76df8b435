"""What the unit knows of each crash, and when it must act alone. No I/O, and no clock.

    countdown ── time is up, or send now ──▶ sending ── the server is silent ──▶ alone
        the server's word moves any of these on to dispatched, help_is_coming or closed
        a cancel ends any of them; a raised severity opens a cancelled one again

An ack only says that the server has the frames. Only its word about the crash stops the modem.
"""

import secrets
from typing import Literal

from pydantic import BaseModel, Field

from crashcall_detection.findings import SAME_CRASH_S, Verdict
from crashcall_gateway.settings import Button
from crashcall_schemas.base import utc
from crashcall_schemas.block import Fix
from crashcall_schemas.events import SEVERITY_RANK, Severity
from crashcall_schemas.frame import FrameFix
from crashcall_schemas.limits import MAX_TIME_S
from crashcall_schemas.unit import Command, Signal, SignalKind

ACK_WITHIN_S = 10.0
WORD_WITHIN_S = 30.0  # after acks alone: the server may be slow, or may have judged otherwise
_SHOWN_FOR_S = 2 * 3600.0
_TEST_SHOWN_FOR_S = 30.0
_FRESH_FIX_S = 60.0
_REMEMBERED = 50

Stage = Literal[
    "countdown", "sending", "alone", "dispatched", "help_is_coming", "cancelled", "closed"
]
_WAITING: tuple[Stage, ...] = ("countdown", "sending", "alone")
_ENDED: tuple[Stage, ...] = ("cancelled", "closed")


def new_signal_id() -> str:
    return secrets.token_hex(8)


class LastFix(BaseModel):
    fix: Fix
    time_s: float


class Alarm(BaseModel):
    """Times are on the unit's clock."""

    impact_s: float
    cause: Literal["crash", "sos", "test"] = "crash"
    severity: Severity = "moderate"
    stage: Stage = "countdown"
    asked_s: float  # since when the server has owed us an answer
    due_s: float  # when the countdown ends
    changed_s: float
    server_counts: bool = False
    server_cancelled: bool = False
    eta_s: float | None = None
    place: LastFix | None = None
    clock_was_right: bool = False
    texted: list[str] = []
    stood_down: list[str] = []
    calls: dict[str, int] = {}
    answered_by: str | None = None

    @property
    def is_open(self) -> bool:
        return self.stage not in _ENDED

    @property
    def is_pending(self) -> bool:
        """It is not yet known whether the server or the modem will take it on."""
        return self.stage in ("countdown", "sending")

    def is_current(self, now_s: float) -> bool:
        shown_for_s = _TEST_SHOWN_FOR_S if self.cause == "test" else _SHOWN_FOR_S
        return self.is_pending or (self.is_open and abs(now_s - self.changed_s) < shown_for_s)

    def is_better_placed_by(self, fix_s: float) -> bool:
        """A vehicle that has crashed comes to rest and stays there, so a first fix may be late."""
        if self.place is None:
            return True
        stale = self.impact_s - self.place.time_s > SAME_CRASH_S
        return fix_s > self.place.time_s and (stale or fix_s - self.impact_s < _FRESH_FIX_S)

    def move(self, stage: Stage, now_s: float) -> None:
        self.stage, self.changed_s = stage, now_s

    def send_now(self, now_s: float) -> None:
        self.asked_s = self.due_s = now_s
        self.server_cancelled = False
        if self.stood_down:
            self.texted = [number for number in self.texted if number not in self.stood_down]
            self.stood_down, self.calls, self.answered_by = [], {}, None
        self.move("sending", now_s)

    def advance(self, now_s: float, *, link_down: bool, acked: bool) -> None:
        if self.stage == "countdown" and now_s >= self.due_s:
            self.move("sending", now_s)
        if self.stage != "sending":
            return
        if self.server_counts:
            patient_until_s = self.due_s + ACK_WITHIN_S
        else:
            patient_until_s = self.asked_s + (WORD_WITHIN_S if acked else ACK_WITHIN_S)
        if link_down or now_s >= patient_until_s:
            self.move("alone", now_s)

    def hear(self, command: Command, now_s: float) -> None:
        # Until the server has heard of a cancel, what it says is out of date.
        if self.stage == "cancelled" and not self.server_cancelled:
            self.server_cancelled = command.kind == "cancelled"
        elif command.kind == "countdown":
            self._count_with_server(command.remaining_s, now_s)
        elif command.kind == "help_is_coming":
            self.eta_s = command.eta_s
            self.move("help_is_coming", now_s)
        elif command.kind == "dispatching":
            self.move("dispatched", now_s)
        elif command.kind in ("cancelled", "closed"):
            self.server_cancelled = command.kind == "cancelled"
            self.move("cancelled" if self.server_cancelled else "closed", now_s)

    def _count_with_server(self, remaining_s: float | None, now_s: float) -> None:
        if self.stage == "countdown" and remaining_s is not None:
            ends_s = now_s + min(max(remaining_s, 0), 3600)
            self.due_s = min(ends_s, self.due_s) if self.server_counts else ends_s
            self.server_counts = True

    def signal(self, kind: SignalKind, now_s: float) -> Signal:
        place = self.place
        fresh = place and self.impact_s - place.time_s <= _FRESH_FIX_S
        starts_it = kind in ("sos", "test")
        return Signal(
            id=new_signal_id(),
            kind=kind,
            # A cancel covers only what came before it, whatever the clock has done since.
            time=utc(now_s if starts_it else max(now_s, self.impact_s + 0.001)),
            impact_time=None if starts_it else utc(self.impact_s),
            fix=FrameFix(**place.fix._asdict()) if place and fresh else None,
            severity=self.severity,
            numbers=self.reached() if kind == "sent_by_modem" else [],
        )

    def reached(self) -> list[str]:
        return list(dict.fromkeys(filter(None, [*self.texted, self.answered_by])))


class Alarms(BaseModel):
    """Also the format of the unit's state file."""

    version: Literal[1] = 1
    saved_s: float = Field(0, ge=0, lt=MAX_TIME_S)
    known: list[Alarm] = []
    last_fix: LastFix | None = None

    def judge(self, verdict: Verdict, now_s: float, countdown_s: float) -> Alarm | None:
        """Returns the alarm, if it had been cancelled and this opens it again."""
        if verdict.severity == "minor":
            return None
        alarm = self._at(verdict.impact_s) or self._open(verdict.impact_s, now_s, countdown_s)
        if SEVERITY_RANK[verdict.severity] <= SEVERITY_RANK[alarm.severity]:
            return None
        alarm.severity, was = verdict.severity, alarm.stage
        if was in ("countdown", *_ENDED):
            alarm.send_now(now_s)
        return alarm if was == "cancelled" else None

    def hear(self, command: Command, now_s: float, countdown_s: float) -> None:
        test = bool(command.test)
        impact_s = command.impact_time.timestamp() if command.impact_time else now_s
        alarm = self._at(impact_s, test=test)
        if alarm is None and command.kind not in ("cancelled", "closed"):
            alarm = self._open(impact_s, now_s, countdown_s, test=test)
        if alarm:
            alarm.hear(command, now_s)

    def press(self, button: Button, now_s: float) -> list[Signal]:
        if button in ("sos", "test"):
            return [self._call_for_help(button, now_s).signal(button, now_s)]
        signals = []
        for alarm in self.current(now_s):
            if button == "cancel":
                alarm.server_cancelled = False
                alarm.move("cancelled", now_s)
            elif alarm.stage == "countdown":
                alarm.send_now(now_s)
            else:
                continue
            signals.append(alarm.signal(button, now_s))
        return signals

    def locate(self, fix: Fix, now_s: float) -> None:
        self.last_fix = LastFix(fix=fix, time_s=now_s)
        for alarm in self.known:
            if alarm.stage in _WAITING and alarm.is_better_placed_by(now_s):
                alarm.place = self.last_fix

    def current(self, now_s: float) -> list[Alarm]:
        """Those that the cab shows, and that its buttons act on."""
        return [alarm for alarm in self.known if alarm.is_current(now_s)]

    def _call_for_help(self, button: Button, now_s: float) -> Alarm:
        test = button == "test"
        alarm = self._at(now_s, test=test)
        if not alarm or not alarm.is_open:
            alarm = self._open(now_s, now_s, 0, test=test)
            alarm.cause = "test" if test else "sos"
        alarm.severity = "severe"
        if alarm.stage == "countdown":
            alarm.send_now(now_s)
        return alarm

    def _at(self, impact_s: float, *, test: bool = False) -> Alarm | None:
        near = [
            alarm
            for alarm in self.known
            if abs(alarm.impact_s - impact_s) <= SAME_CRASH_S and (alarm.cause == "test") == test
        ]
        return min(near, key=lambda alarm: abs(alarm.impact_s - impact_s), default=None)

    def _open(
        self, impact_s: float, now_s: float, countdown_s: float, *, test: bool = False
    ) -> Alarm:
        alarm = Alarm(
            impact_s=impact_s,
            cause="test" if test else "crash",
            asked_s=now_s,
            due_s=now_s + countdown_s,
            changed_s=now_s,
            place=self.last_fix,
        )
        self.known.append(alarm)
        if len(self.known) > _REMEMBERED:
            self.known.remove(min(self.known, key=_still_matters))
        return alarm


def _still_matters(alarm: Alarm) -> tuple[bool, bool]:
    waiting = alarm.stage in _WAITING
    return waiting and not alarm.reached(), waiting and alarm.cause != "test"
