"""A crash, its incident and its sends, as one decision sees and changes them. No I/O."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel

from crashcall_notifier.settings import Policy
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent, Location, Severity, Status, TrackPoint
from crashcall_schemas.registry import Contact, Role, Vehicle
from crashcall_schemas.unit import Command
from crashcall_store.records.actions import Action
from crashcall_store.records.incidents import (
    ChannelName,
    Notice,
    Purpose,
    Recipient,
    Send,
    TimelineEntry,
)

Phase = Literal[
    "waiting",  # for the locator
    "noted",  # no crew is wanted: a minor crash, a test, or a stuck unit
    "countdown", "confirmed", "acknowledged", "cancelled", "closed",
]  # fmt: skip
CabNews = Literal["countdown", "cancelled", "dispatching", "help_is_coming", "closed"]
Timer = Literal["locator", "countdown", "page", "review", "close"]


class Crew(BaseModel):
    """A responder with a phone."""

    responder_id: str
    to: Recipient
    eta_s: float | None
    exclusive: bool  # an ambulance; a station can take several crashes
    busy: bool = False
    taken: bool = False  # reserved for another crash
    ranked: bool = True  # if not, it is paged only when an operator names it


class Paging(BaseModel):
    """How far escalation has got. A round is some crews, then the dispatch desk."""

    rounds: int = 0
    tried: list[str] = []
    lapses: int = 0
    rest_until_s: float = 0
    pages: dict[str, int] = {}
    refused: list[str] = []


class Incident(BaseModel):
    code: str
    vehicle: Vehicle
    severity: Severity  # the highest acted on
    phase: Phase = "waiting"
    timers: dict[Timer, float] = {}
    paging: Paging = Paging()
    crew: Crew | None = None  # being paged, or on its way
    acknowledged_by: str | None = None
    acknowledged_phone: str | None = None
    reached: bool = False  # a provider has taken a message about it
    urgent: bool = False  # the cab asked for help before the crash was located
    held: bool = False
    cancel: Action | None = None  # the cab's, while it stands
    last_press_s: float | None = None  # on the unit's clock
    modem_numbers: list[str] = []
    handled: list[str] = []
    batches: int = 0
    stood_down_batch: int = 0
    told_position: tuple[float, float] | None = None
    updates: int = 0


@dataclass
class IncidentState:
    crash: CrashEvent
    incident: Incident
    sends: list[Send]
    policy: Policy
    now_s: float

    # Read only for decisions about the incident, not for those about one send.
    registered: bool = True
    contacts: list[Contact] = field(default_factory=list)
    crews: list[Crew] = field(default_factory=list)  # fastest first
    signals: list[Action] = field(default_factory=list)
    alike: int = 0  # the vehicle's other recent crashes of this trigger and severity

    # What the decision adds.
    timeline: list[TimelineEntry] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    counts_as_alike: bool | None = None
    _batch: int | None = None

    @property
    def located(self) -> bool:
        return self.crash.located_at is not None or self.crash.status == "located"

    @property
    def position(self) -> Location | TrackPoint | None:
        if self.crash.location or self.located or not self.crash.track:
            return self.crash.location
        return self.crash.track[-1]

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

    def published(self) -> CrashEvent:
        """The crash, with the notifier's fields brought up to date."""
        incident = self.incident
        ends_s = incident.timers.get("countdown")
        return self.crash.model_copy(
            update={
                "status": self.status,
                "countdown_ends": None if ends_s is None else utc(ends_s),
                "assigned_responder_id": incident.crew and incident.crew.responder_id,
                "acknowledged_by": incident.acknowledged_by,
            }
        )

    def recipients(self, *roles: Role) -> list[Recipient]:
        return [Recipient(**dict(c)) for c in self.contacts if c.role in roles]

    def find(self, send_id: str | None) -> Send | None:
        return next((send for send in self.sends if send.send_id == send_id), None)

    def note(self, kind: str, text: str, by: str | None = None) -> None:
        self.timeline.append(TimelineEntry(time=utc(self.now_s), kind=kind, text=text, by=by))

    def notify_operator(self, cause: str, text: str) -> None:
        self.notices.append(
            Notice(cause=cause, time=utc(self.now_s), text=text, crash_id=self.crash.crash_id)
        )

    def tell_cab(self, kind: CabNews, **details: Any) -> None:
        crash = self.crash
        self.commands.append(
            Command(
                kind=kind,
                crash_id=crash.crash_id,
                impact_time=crash.unit_time or crash.time,
                test=crash.trigger == "test" or None,
                **details,
            )
        )

    def write(
        self, recipients: Iterable[Recipient], purpose: Purpose, by_text: bool = True
    ) -> None:
        for to in recipients:
            if to.phone and by_text:
                self._once("sms", to.phone, to, purpose)
            # With no mail server, someone who has only e-mail shows as a failed send.
            if to.email and (self.policy.smtp_url or not to.phone):
                self._once("email", to.email, to, purpose)

    def call(self, recipients: Iterable[Recipient], purpose: Purpose) -> None:
        for to in recipients:
            if to.phone:
                self._once("voice", to.phone, to, purpose)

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
            created=utc(self.now_s),
            updated=utc(self.now_s),
            batch=self._batch or self.new_batch(),
            priority=self._priority(to, purpose),
            due_s=self.now_s,
            trying_since_s=self.now_s,
        )
        self.sends.append(send)
        return send

    def _once(self, channel: ChannelName, address: str, to: Recipient, purpose: Purpose) -> None:
        """One person may be listed under two roles, and an earlier message may still be waiting."""
        for send in self.sends:
            alike = (send.channel, send.address, send.purpose) == (channel, address, purpose)
            waiting = send.state == "pending" and send.batch >= self.incident.stood_down_batch
            if alike and waiting and send.to.responder_id == to.responder_id:
                return
        self.add_send(channel, address, to, purpose)

    def _priority(self, to: Recipient, purpose: Purpose) -> int:
        severe = self.crash.severity == "severe" and self.crash.trigger != "test"
        if to.role == "crew" or purpose in ("page", "check_in"):
            return 0 if severe else 1
        return 2 if severe else 3
