"""What a unit and the server say to each other, besides frames."""

from typing import Annotated, Literal

from pydantic import Field

from crashcall_schemas.base import Id, Message, Time
from crashcall_schemas.events import Severity
from crashcall_schemas.frame import FrameFix, Reading
from crashcall_schemas.limits import MAX_BOOT_CHARS

SignalKind = Literal["cancel", "send_now", "sos", "test", "sent_by_modem"]
SensorHealth = Literal["ok", "degraded", "down"]


class SignalId(Message):
    id: str = Field(min_length=1, max_length=64, coerce_numbers_to_str=True)


class Signal(SignalId):
    """A button in the cab, or news of what the unit did alone. Times are on the unit's clock."""

    time: Time
    kind: SignalKind
    impact_time: Time | None = None
    fix: Reading[FrameFix] = None
    severity: Reading[Severity] = Field(None, description="As the unit judged it.")
    numbers: list[Annotated[str, Field(max_length=32)]] = Field(
        [], max_length=50, description="For `sent_by_modem`: who was reached."
    )
    boot: Reading[Annotated[str, Field(max_length=MAX_BOOT_CHARS, coerce_numbers_to_str=True)]] = (
        Field(None, description="Whose clock the times are on, as in a frame.")
    )
    clock_unset: Reading[bool] = None
    automatic: Reading[bool] = Field(None, description="The unit sent it: nobody pressed anything.")


class UnitStatus(Message):
    """Retained. The unit's last will is one with `online` false."""

    online: bool
    time: Time | None = None
    sensors: dict[str, SensorHealth] = {}
    faults: list[str] = []
    mode: str | None = None
    queued: int | None = Field(None, description="Messages waiting on the unit's disk.")


class Command(Message):
    """From the server to a unit. A unit ignores kinds that it does not know."""

    kind: Literal[
        "ack", "countdown", "cancelled", "dispatching", "help_is_coming", "closed", "warning"
    ]
    boot: str | None = Field(None, description="With `seq`: the frame acknowledged.")
    seq: int | None = None
    id: str | None = Field(None, description="The signal acknowledged.")
    crc32: int | None = Field(
        None, description="Of the payload acknowledged. A unit keeps a message that has another."
    )
    crash_id: Id | None = None
    impact_time: Time | None = Field(None, description="On the unit's clock.")
    remaining_s: float | None = Field(None, description="Of the countdown, when it was sent.")
    eta_s: float | None = None
    test: bool | None = None
    text: str | None = None
    speed_kmh: float | None = Field(None, description="With `limit_kmh`: of an over-speed warning.")
    limit_kmh: float | None = None
