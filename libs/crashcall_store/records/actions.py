"""What people and providers did about a crash, queued for the notifier to act on."""

from typing import Literal

from pydantic import Field

from crashcall_schemas.base import Message, Time


class Receipt(Message):
    """The provider's word on one attempt at a send."""

    attempt: int
    status: str
    provider_id: str | None = None
    error_code: int | None = None


class Action(Message):
    id: str = Field(description="A repeat of an action has the same id.")
    kind: Literal[
        "cancel", "send_now", "sent_by_modem", "acknowledge", "reassign", "retry", "close",
        "refuse", "receipt",
    ]  # fmt: skip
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
    automatic: bool = Field(False, description="The unit's own verdict, and no person's press.")
    numbers: list[str] = []
    responder_id: str | None = Field(None, description="For `reassign`; the next one if unset.")
    send_id: str | None = Field(
        None, description="The send answered or reported on. For `retry`, all failed if unset."
    )
    receipt: Receipt | None = None
