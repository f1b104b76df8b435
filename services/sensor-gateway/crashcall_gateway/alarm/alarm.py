"""What the unit knows of one crash, and when it must act alone. No I/O, and no clock.

    countdown ── time is up, or send now ──▶ sending ── the server is silent ──▶ alone
        the server's word moves any of these on to dispatched, help_is_coming or closed
        a cancel ends any of them; worse news or another impact opens an ended one again

An ack only says that the server has a message. Only its word about the crash stops the modem.
"""

from typing import Literal, NamedTuple

from crashcall_detection.findings import Verdict
from crashcall_gateway.alarm.contacted import Contacted
from crashcall_gateway.alarm.place import LastFix, Noted
from crashcall_schemas.events import SEVERITY_RANK, Severity
from crashcall_schemas.unit import Command

RAISE_AFTER_S = 5.0  # of a working link, with no word about the crash
ACK_WITHIN_S = 10.0
WORD_WITHIN_S = 30.0  # after acks alone: the server's provider may be slow
_SHOWN_FOR_S = 2 * 3600.0
_TEST_SHOWN_FOR_S = 30.0
_MOVED_BY_A_STEP = ("impact_s", "stepped_s", "sos_s", "asked_s", "due_s", "changed_s")

Word = Literal["dispatched", "help_is_coming"]
Stage = Literal["countdown", "sending", "alone", Word, "cancelled", "closed"]


class Seen(NamedTuple):
    """An alarm as the cab showed it. A cancel covers this much, and no more."""

    impact_s: float
    severity: Severity
    impacts: int


class Alarm(Noted, Contacted):
    """Times are on the unit's clock, and move with it when it is set."""

    impact_s: float
    stepped_s: float = 0  # how far the clock has been set since
    clock_was_right: bool = False
    cause: Literal["crash", "sos", "test"] = "crash"
    severity: Severity = "moderate"
    impacts: int = 0  # as the unit judged
    sos_s: float | None = None
    place: LastFix | None = None

    stage: Stage = "countdown"
    asked_s: float  # since when the server has owed us an answer
    due_s: float  # when the countdown ends
    changed_s: float

    crash_id: str | None = None
    from_server: bool = False  # the unit had not noticed it
    raised: Severity | None = None  # what the server has been asked to send help for
    server_acked: bool = False
    server_is_behind: bool = False  # it has yet to ack worse news, or an SOS
    sos_is_unheard: bool = False
    server_counts: bool = False
    server_cancelled: bool = False
    cancelled_here: bool = False
    word: Word | None = None  # the server's last
    crew_was_lost: bool = False
    eta_s: float | None = None  # from `changed_s`

    @property
    def named_s(self) -> float:
        """The impact's time as the server knows it, whatever the clock has done since."""
        return round(self.impact_s - self.stepped_s, 3)

    @property
    def seen(self) -> Seen:
        return Seen(self.named_s, self.severity, self.impacts)

    @property
    def is_open(self) -> bool:
        return self.stage not in ("cancelled", "closed")

    @property
    def is_pending(self) -> bool:
        """It is not yet known whether the server or the modem will take it on."""
        return self.stage in ("countdown", "sending")

    @property
    def is_waiting(self) -> bool:
        """The server has not said that anyone is being alerted."""
        return self.is_pending or self.stage == "alone"

    @property
    def needs_modem(self) -> bool:
        return self.stage == "alone" or (self.is_open and self.sos_is_unheard)

    def is_current(self, now_s: float) -> bool:
        shown_for_s = _TEST_SHOWN_FOR_S if self.cause == "test" else _SHOWN_FOR_S
        return self.is_pending or (self.is_open and abs(now_s - self.changed_s) < shown_for_s)

    def must_be_raised(self, now_s: float, linked_s: float) -> bool:
        """The server can hear us and says nothing, so it may have judged otherwise."""
        due = self.stage in ("sending", "alone") and self.cause == "crash"
        silent = now_s >= max(self.asked_s, linked_s) + RAISE_AFTER_S
        return due and silent and self.raised != self.severity and self.is_current(now_s)

    def move(self, stage: Stage, now_s: float) -> None:
        self.eta_s = self.eta_s and self.eta_s - (now_s - self.changed_s)
        self.stage, self.changed_s = stage, now_s

    def send_now(self, now_s: float) -> None:
        self._ask("sending", now_s, now_s)

    def cancel(self, now_s: float) -> None:
        self.server_cancelled = self.server_is_behind = self.sos_is_unheard = False
        self.cancelled_here, self.asked_s = True, now_s
        self.move("cancelled", now_s)

    def call_for_help(self, now_s: float) -> None:
        self.severity = self.raised = "severe"
        self.sos_s, self.server_is_behind = now_s, True
        self.move(self.stage, now_s)
        self.call_afresh()
        if self.stage == "countdown":
            self.send_now(now_s)

    def judge(self, verdict: Verdict, now_s: float, countdown_s: float) -> None:
        worse = SEVERITY_RANK[verdict.severity] > SEVERITY_RANK[self.severity]
        struck_again = 0 < self.impacts < verdict.impacts and not self.is_open
        if worse or struck_again:
            self.server_is_behind = True
            self.severity = verdict.severity if worse else self.severity
            if self.severity == "moderate":
                self._ask("countdown", now_s, now_s + countdown_s)
            elif self.stage == "countdown" or not self.is_open:
                self.send_now(now_s)
        self.impacts = max(self.impacts, verdict.impacts)

    def advance(self, now_s: float, *, link_down: bool, acked: bool) -> None:
        self.server_acked |= acked
        self.server_is_behind &= not acked
        sos_is_overdue = self.sos_s is not None and (
            link_down or now_s >= self.sos_s + ACK_WITHIN_S
        )
        self.sos_is_unheard = self.server_is_behind and sos_is_overdue
        if self.stage == "countdown" and now_s >= self.due_s:
            self.move("sending", now_s)
        if self.stage == "sending" and (link_down or now_s >= self._patient_until_s(acked)):
            self.move("alone", now_s)
        if self.stage == "cancelled" and self.word:
            self._doubt_cancel(self.word, now_s, heard=acked and not link_down)

    def hear(self, command: Command, now_s: float) -> None:
        self.crash_id = command.crash_id or self.crash_id
        if command.kind in ("cancelled", "closed"):
            self._hear_ending(command.kind, now_s)
        elif command.kind == "countdown":
            self._count_with_server(command.remaining_s, now_s)
        else:
            self.crew_was_lost |= self.word == "help_is_coming" and command.kind == "dispatching"
            self.word = "dispatched" if command.kind == "dispatching" else "help_is_coming"
            self.eta_s = command.eta_s and command.eta_s + now_s - self.changed_s
            if not self._awaits_cancel:
                self.move(self.word, now_s)

    def follow(self, fix: LastFix) -> None:
        event_s, sos = self.sos_s or self.impact_s, self.sos_s is not None
        if not self.place or fix.improves_on(self.place, event_s, may_drive_on=sos):
            self.place = fix

    def step(self, step_s: float, boot: str | None) -> None:
        """The clock has been set. An earlier run's alarm stays if its own clock was right."""
        self.place = self.place and self.place.stepped(step_s, boot)
        if self.boot == boot or (self.clock_unset and not self.stepped_s):
            for name in _MOVED_BY_A_STEP:
                if (time_s := getattr(self, name)) is not None:
                    setattr(self, name, time_s + step_s)

    @property
    def _awaits_cancel(self) -> bool:
        """Until the server has heard of our cancel, what it says is out of date."""
        return self.stage == "cancelled" and not self.server_cancelled

    def _ask(self, stage: Stage, now_s: float, due_s: float) -> None:
        if not self.is_open:
            self.word = self.raised = None
            self.server_cancelled = self.cancelled_here = self.crew_was_lost = False
            self.call_afresh()
        self.asked_s, self.due_s, self.server_counts = now_s, due_s, False
        self.move(stage, now_s)

    def _patient_until_s(self, acked: bool) -> float:
        after_countdown_s = self.due_s + ACK_WITHIN_S
        if self.server_counts:
            return after_countdown_s
        until_s = self.asked_s + (WORD_WITHIN_S if acked else ACK_WITHIN_S)
        return max(until_s, after_countdown_s) if self.server_acked else until_s

    def _doubt_cancel(self, word: Word, now_s: float, *, heard: bool) -> None:
        """A cancel that the server has heard and not confirmed has stopped nobody."""
        if not heard:
            self.asked_s = now_s
        elif now_s >= self.asked_s + ACK_WITHIN_S:
            self.cancelled_here = False
            self.move(word, now_s)

    def _hear_ending(self, stage: Literal["cancelled", "closed"], now_s: float) -> None:
        self.word = None
        if self.server_is_behind:  # whoever ended it had not seen our newest news
            if not self.is_waiting:
                self.send_now(now_s)
        elif self.stage == "cancelled":
            self.server_cancelled = True
        elif self.stage != stage:
            self.server_cancelled = stage == "cancelled"
            self.move(stage, now_s)

    def _count_with_server(self, remaining_s: float | None, now_s: float) -> None:
        if remaining_s is None or self._awaits_cancel:
            return
        ends_s = now_s + min(max(remaining_s, 0), 3600)
        if not self.is_open:
            self._ask("countdown", now_s, ends_s)
        if self.stage == "countdown":
            self.due_s = min(ends_s, self.due_s) if self.server_counts else ends_s
            self.server_counts, self.raised = True, "moderate"
