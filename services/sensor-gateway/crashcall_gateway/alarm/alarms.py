"""Which alarm a verdict, a command or a button is about. No I/O, and no clock."""

from typing import Literal

from pydantic import Field, PrivateAttr

from crashcall_detection.findings import SAME_CRASH_S, Verdict
from crashcall_gateway.alarm.alarm import Alarm, Seen
from crashcall_gateway.alarm.place import LastFix, Noted
from crashcall_gateway.alarm.recent_fixes import RecentFixes
from crashcall_gateway.alarm.signals import signal_about
from crashcall_gateway.settings import Button
from crashcall_schemas.block import Fix
from crashcall_schemas.limits import MAX_TIME_S
from crashcall_schemas.unit import Command, Signal

_REMEMBERED = 50


class Alarms(Noted):
    """Also the format of the state file. What it notes takes its `boot` and `clock_unset`."""

    version: Literal[1] = 1
    saved_s: float = Field(0, ge=0, lt=MAX_TIME_S)
    known: list[Alarm] = []
    last_fix: LastFix | None = None
    _recent: RecentFixes = PrivateAttr(default_factory=RecentFixes)

    def current(self, now_s: float) -> list[Alarm]:
        return [alarm for alarm in self.known if alarm.is_current(now_s)]

    def judge(
        self, verdict: Verdict, now_s: float, countdown_s: float, *, queued: bool = False
    ) -> list[Signal]:
        """A verdict on an earlier run's `queued` frames is on the clock that they carry."""
        if verdict.severity == "minor":
            return []
        near = self._named(verdict.impact_s) if queued else self._struck_at(verdict.impact_s)
        alarm = near[-1] if near else self._open(verdict.impact_s, now_s, countdown_s)
        was_open = alarm.is_open
        alarm.judge(verdict, now_s, countdown_s)
        return [] if was_open or alarm.stage != "sending" else [_raise(alarm, now_s)]

    def hear(self, command: Command, now_s: float, countdown_s: float) -> None:
        test = bool(command.test)
        impact_s = command.impact_time.timestamp() if command.impact_time else now_s
        about = self._named(impact_s, test=test)[-1:]
        about += [alarm for alarm in self._of_crash(command.crash_id) if alarm not in about]
        if not about and command.kind not in ("cancelled", "closed"):
            about = [self._open(impact_s, now_s, countdown_s, "test" if test else "crash")]
            about[0].from_server = True
        for alarm in about:
            alarm.hear(command, now_s)

    def press(self, button: Button, now_s: float, seen: Seen | None) -> list[Signal]:
        """`seen` is what the cab showed when the button was pressed."""
        if button == "sos":
            return self._call_for_help(now_s)
        if button == "test":
            return [self._test(now_s)]
        if button == "cancel":
            return self._cancel(seen, now_s)
        waiting = [alarm for alarm in self.current(now_s) if alarm.is_waiting]
        return [_send_now(alarm, now_s) for alarm in waiting]

    def raise_unanswered(self, now_s: float, linked_s: float) -> list[Signal]:
        """For a link that has been up since `linked_s`."""
        return [_raise(each, now_s) for each in self.known if each.must_be_raised(now_s, linked_s)]

    def locate(self, fix: Fix, time_s: float) -> None:
        if not (best := self._recent.add(fix, time_s)):
            return
        fix, fix_s = best
        noted = LastFix(fix=fix, time_s=fix_s, boot=self.boot, clock_unset=self.clock_unset)
        self.last_fix = noted.after(self.last_fix)
        for alarm in self.known:
            if alarm.needs_modem or alarm.is_current(time_s):
                alarm.follow(self.last_fix)

    def step(self, step_s: float) -> None:
        """The clock has been set. Nothing grows older by that, and no timer runs out."""
        self._recent.step(step_s)
        self.last_fix = self.last_fix and self.last_fix.stepped(step_s, self.boot)
        for alarm in self.known:
            alarm.step(step_s, self.boot)

    def begin(self, boot: str, clock_unset: bool) -> None:
        """What follows is of this run, whose fixes are weighed among themselves."""
        if boot != self.boot:
            self._recent = RecentFixes()
        self.boot, self.clock_unset = boot, clock_unset

    def resume(self, now_s: float) -> None:
        """A crash that nobody knows of must not look old because its clock was wrong."""
        for alarm in self.known:
            if alarm.clock_unset and alarm.is_waiting and not alarm.reached():
                alarm.changed_s = now_s

    def _cancel(self, seen: Seen | None, now_s: float) -> list[Signal]:
        shown = next((alarm for alarm in self.current(now_s) if alarm.seen == seen), None)
        if shown is None:
            return []
        covered = self._of_crash(shown.crash_id) or [shown]
        for alarm in covered:
            alarm.cancel(now_s)
        return [signal_about(alarm, "cancel", now_s) for alarm in covered]

    def _call_for_help(self, now_s: float) -> list[Signal]:
        real = [alarm for alarm in self.current(now_s) if alarm.cause != "test"]
        alarm = real[-1] if real else self._open(now_s, now_s, 0, "sos")
        # The server may not have the crash yet, and an SOS can only join one that it has.
        unknown = alarm.cause == "crash" and alarm.is_waiting
        alarm.call_for_help(now_s)
        alarm.place = self.last_fix
        signals = [signal_about(alarm, "send_now", now_s)] if unknown else []
        return [*signals, signal_about(alarm, "sos", now_s)]

    def _test(self, now_s: float) -> Signal:
        running = [alarm for alarm in self._named(now_s, test=True) if alarm.is_open]
        alarm = running[-1] if running else self._open(now_s, now_s, 0, "test")
        alarm.severity = "severe"
        if alarm.stage == "countdown":
            alarm.send_now(now_s)
        return signal_about(alarm, "test", now_s)

    def _struck_at(self, impact_s: float) -> list[Alarm]:
        """What ended before a restart covers nothing after it."""
        return [
            alarm
            for alarm in self.known
            if abs(alarm.impact_s - impact_s) <= SAME_CRASH_S
            and alarm.cause != "test"
            and (alarm.is_open or alarm.boot == self.boot)
        ]

    def _named(self, impact_s: float, *, test: bool = False) -> list[Alarm]:
        """Those that the server could mean by this time, the nearest last."""
        near = [
            alarm
            for alarm in self.known
            if abs(alarm.named_s - impact_s) <= SAME_CRASH_S and (alarm.cause == "test") == test
        ]
        return sorted(near, key=lambda alarm: -abs(alarm.named_s - impact_s))

    def _of_crash(self, crash_id: str | None) -> list[Alarm]:
        return [alarm for alarm in self.known if crash_id and alarm.crash_id == crash_id]

    def _open(
        self,
        impact_s: float,
        now_s: float,
        countdown_s: float,
        cause: Literal["crash", "sos", "test"] = "crash",
    ) -> Alarm:
        alarm = Alarm(
            boot=self.boot,
            clock_unset=self.clock_unset,
            impact_s=impact_s,
            cause=cause,
            asked_s=now_s,
            due_s=now_s + countdown_s,
            changed_s=now_s,
            place=self.last_fix,
        )
        self.known.append(alarm)
        if len(self.known) > _REMEMBERED:
            self.known.remove(min(self.known, key=_still_matters))
        return alarm


def _send_now(alarm: Alarm, now_s: float) -> Signal:
    if alarm.stage == "countdown":
        alarm.send_now(now_s)
    alarm.raised = alarm.severity
    return signal_about(alarm, "send_now", now_s)


def _raise(alarm: Alarm, now_s: float) -> Signal:
    alarm.raised = alarm.severity
    return signal_about(alarm, "send_now", now_s, automatic=True)


def _still_matters(alarm: Alarm) -> tuple[bool, bool]:
    return alarm.is_waiting and not alarm.reached(), alarm.is_waiting and alarm.cause != "test"
