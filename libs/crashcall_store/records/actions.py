"""What people and providers did about a crash, queued for the notifier to act on."""

from typing import Literal, Self

from pydantic import Field

from crashcall_schemas.base import Message, Time
from crashcall_schemas.events import SEVERITY_RANK, CrashEvent, Severity

UNNAMED_REACH_S = 1800.0  # how far back a press that names no impact reaches

ActionKind = Literal[
    "cancel", "send_now", "sent_by_modem", "reassign", "retry", "close", "receipt",
    "seen",  # an operator has looked; nothing else changes
    "acknowledge",  # from a crew: it is going. From a desk or an operator: they hold the crash
    "going", "outside_help",  # an operator or a desk vouches that help is on its way
    "refuse", "arrived",
    "clear",  # the crew's job has ended
    "remark",  # a reply that only a person can understand
    "repeat",  # from the notifier: another crash of the vehicle has ended, and this one stands
]  # fmt: skip


class Evidence(Message):
    """What was known of a crash when a person decided about it."""

    severity: Severity
    impacts: int
    raised: Time | None
    sos: bool
    help_asked_at: Time | None

    @classmethod
    def of(cls, crash: CrashEvent) -> Self:
        return cls(
            severity=crash.severity,
            impacts=crash.impacts,
            raised=crash.raised_unit_time,
            sos=crash.sos_at is not None,
            help_asked_at=crash.help_asked_at,
        )

    def covers(self, crash: CrashEvent) -> bool:
        """False if the crash has since got worse, been struck again, or help was asked for."""
        return (
            SEVERITY_RANK[crash.severity] <= SEVERITY_RANK[self.severity]
            and crash.impacts <= self.impacts
            and crash.raised_unit_time in (None, self.raised)
            and (self.sos or crash.sos_at is None)
            and crash.help_asked_at in (None, self.help_asked_at)
        )


class Receipt(Message):
    """The provider's word on one attempt at a send."""

    attempt: int
    status: str
    provider_id: str | None = None
    error_code: int | None = None


class Action(Message):
    id: str = Field(description="A repeat of an action has the same id.")
    kind: ActionKind
    time: Time = Field(description="When the server received it.")
    by: str = Field(description="`cab`, a recipient, or the name of an operator's token.")
    # A signal from the cab has no crash id, and may arrive before the frames of its crash.
    crash_id: str | None = None
    vehicle_id: str | None = None
    unit_time: Time | None = Field(None, description="When it was pressed, on the unit's clock.")
    impact_time: Time | None = Field(None, description="To compare with a crash's `unit_time`.")
    boot: str | None = Field(None, description="The unit's boot, whose clock those two are on.")
    pressed_at: Time | None = Field(None, description="`unit_time`, on the clock of crashes.")
    impact_at: Time | None = Field(None, description="`impact_time`, on the clock of crashes.")
    automatic: bool = Field(False, description="No person did it: a unit or the notifier did.")
    saw: Evidence | None = Field(None, description="A cancel or a close covers only this.")
    numbers: list[str] = []
    responder_id: str | None = Field(None, description="For `going` and `reassign`.")
    eta_s: float | None = Field(None, description="For `going` and `outside_help`.")
    text: str | None = Field(None, description="A `remark`, or the reason for a cancel or close.")
    saw_no_help: bool = Field(False, description="It must not undo an acceptance made since.")
    send_id: str | None = Field(
        None, description="The send answered or reported on. For `retry`, all failed if unset."
    )
    receipt: Receipt | None = None

    @property
    def identity(self) -> str:
        """Equal for a replay. It holds the time, since a unit may count its ids from 1 again."""
        return f"{self.kind}/{self.id}/{self.unit_time.timestamp() if self.unit_time else ''}"
