"""A crash, its incident and its sends, as one decision sees and changes them. No I/O."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from crashcall_notifier.settings import Policy
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Status
from crashcall_schemas.registry import Contact, Role
from crashcall_schemas.unit import Command
from crashcall_store.records.actions import Action
from crashcall_store.records.handling import Crew, Incident, Point, Standing
from crashcall_store.records.incidents import (
    ChannelName,
    News,
    Notice,
    Purpose,
    Recipient,
    Send,
    TimelineEntry,
)
from crashcall_store.records.positions import Position
from crashcall_store.records.standing import standing_of
from crashcall_wording.facts import position_of

FIRST_RELATIVES_PRIORITY = 2  # those before it are for crews, desks and drivers


@dataclass
class IncidentState:
    crash: CrashEvent
    incident: Incident
    sends: list[Send]
    policy: Policy
    now_s: float  # steady, so that setting the server's clock moves no timer
    stepped_s: float = 0  # what Unix time is ahead of it

    # Read only for decisions about the incident, not for those about one send.
    registered: bool = True
    contacts: list[Contact] = field(default_factory=list)
    crews: list[Crew] = field(default_factory=list)  # fastest first
    positions: dict[str, Position] = field(default_factory=dict)  # of those crews
    signals: list[Action] = field(default_factory=list)
    later_crashes: list[CrashEvent] = field(default_factory=list)  # of the same vehicle
    other_alerts: dict[str, Incident] = field(default_factory=dict)  # its open ones, by crash id
    alike: int = 0  # the vehicle's other recent crashes of this trigger and severity
    neighbours: dict[str, str] = field(default_factory=dict)  # crash id → a mark of its vehicle

    # What the decision adds.
    timeline: list[TimelineEntry] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)  # for other crashes
    commands: list[Command] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    refusals: dict[str, str | None] = field(default_factory=dict)  # channel → why it is refused
    counts_as_alike: bool | None = None
    sought_a_crew: bool = False
    test_got_through: bool = False
    _batch: int | None = None

    @property
    def unix_s(self) -> float:
        return self.now_s + self.stepped_s

    @property
    def now(self) -> datetime:
        return utc(self.unix_s)

    @property
    def located(self) -> bool:
        return self.crash.located_at is not None or self.crash.status == "located"

    @property
    def is_grave(self) -> bool:
        """A risk of injury can raise a crash's priority, and never lowers it."""
        crash = self.crash
        return crash.trigger != "test" and (
            crash.severity == "severe" or crash.injury_risk == "high"
        )

    @property
    def place(self) -> Point | None:
        position = position_of(self.crash)
        return (position.lat, position.lon) if position else None

    @property
    def given_place(self) -> Point | None:
        """The place, if an operator set it."""
        return self.place if self.crash.location and self.crash.location.given_by else None

    @property
    def status(self) -> Status:
        match self.incident.phase:
            case "waiting":
                return self.crash.status
            case "noted" | "confirmed":
                if self.incident.acknowledged_by:
                    return "acknowledged"
                return "notified" if self.incident.reached else "confirmed"
            case phase:
                return phase

    def amend(self, **fields: Any) -> None:
        """Sets fields of the crash that the incident keeps no copy of."""
        self.crash = self.crash.model_copy(update=fields)

    def published(self) -> CrashEvent:
        """The crash, with the notifier's fields brought up to date."""
        incident, help_ = self.incident, self.incident.help
        routed = incident.crew and incident.routed == (incident.crew.responder_id, self.place)
        return self.crash.model_copy(
            update={
                "status": self.status,
                "countdown_ends": self._at(incident.timers.get("countdown")),
                "assigned_responder_id": incident.crew and incident.crew.responder_id,
                "assigned_route": self.crash.assigned_route if routed else [],
                "delayed_responder_id": incident.delayed and incident.delayed.responder_id,
                "acknowledged_by": incident.acknowledged_by,
                "accepted_at": help_ and self._at(help_.accepted_s),
                "expected_at": help_ and self._at(help_.expected_s),
                "arrived_at": help_ and self._at(help_.arrived_s),
                "ended_at": self._at(incident.ended_s),
                "ended_reason": incident.cancel and incident.cancel.text,
            }
        )

    def standing(self, to: Recipient) -> Standing:
        return standing_of(self.incident, to)

    def recipients(self, *roles: Role) -> list[Recipient]:
        return [Recipient.of(contact) for contact in self.contacts if contact.role in roles]

    def find(self, send_id: str | None) -> Send | None:
        return next((send for send in self.sends if send.send_id == send_id), None)

    def sends_to(self, to: Recipient) -> list[Send]:
        return [send for send in self.sends if send.to.key == to.key]

    def note(self, kind: str, text: str, by: str | None = None) -> None:
        self.timeline.append(TimelineEntry(time=self.now, kind=kind, text=text, by=by))

    def notify_operator(self, cause: str, text: str) -> None:
        self.notices.append(
            Notice(cause=cause, time=self.now, text=text, crash_id=self.crash.crash_id)
        )

    def write(
        self,
        recipients: Iterable[Recipient],
        purpose: Purpose,
        news: News | None = None,
        by_text: bool = True,
    ) -> None:
        for to in recipients:
            if to.phone and by_text:
                self._once("sms", to.phone, to, purpose, news)
            if to.notify_id and not self.policy.demo:
                self._once("apprise", to.notify_id, to, purpose, news)
            # With no mail server, someone who has only e-mail shows as a failed send.
            if to.email and (self.policy.smtp_url or not (to.phone or to.notify_id)):
                self._once("email", to.email, to, purpose, news)

    def call(
        self, recipients: Iterable[Recipient], purpose: Purpose, news: News | None = None
    ) -> None:
        for to in recipients:
            if to.phone:
                self._once("voice", to.phone, to, purpose, news)

    def new_batch(self) -> int:
        self.incident.batches += 1
        self._batch = self.incident.batches
        return self._batch

    def add_send(self, channel: ChannelName, address: str, to: Recipient, purpose: Purpose) -> Send:
        send = Send(
            send_id=str(len(self.sends) + 1),
            crash_id=self.crash.crash_id,
            channel=channel,
            address=address,
            to=to,
            purpose=purpose,
            created=self.now,
            updated=self.now,
            moved_s=self.now_s,
            batch=self._batch or self.new_batch(),
            priority=self._priority(to, purpose),
            due_s=self.now_s,
            trying_since_s=self.now_s,
        )
        self.sends.append(send)
        return send

    def _at(self, steady_s: float | None) -> datetime | None:
        return None if steady_s is None else utc(steady_s + self.stepped_s)

    def _once(
        self, channel: ChannelName, address: str, to: Recipient, purpose: Purpose, news: News | None
    ) -> None:
        """One person may be listed under two roles, and an earlier message may still be waiting."""
        message = (channel, address, purpose, news, to.responder_id)
        for s in self.sends:
            if s.state == "pending" and message == (
                (s.channel, s.address, s.purpose, s.news, s.to.responder_id)
            ):
                return
        self.add_send(channel, address, to, purpose).news = news

    def _priority(self, to: Recipient, purpose: Purpose) -> int:
        first = to.role == "crew" or purpose in ("page", "check_in")
        return (0 if first else FIRST_RELATIVES_PRIORITY) + (not self.is_grave)
