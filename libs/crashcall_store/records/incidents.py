"""The notifier's record of each crash, as others read it. See docs/alerts-delivery.md."""

from typing import Literal

from pydantic import BaseModel

from crashcall_schemas.base import Message, Time
from crashcall_schemas.registry import Role

PRIORITIES = range(4)  # the most urgent first

ChannelName = Literal["sms", "voice", "email", "webhook"]

Purpose = Literal[
    "page", "alert", "check_in", "minor", "test", "update", "help_is_coming", "stand_down",
    "covered", "held", "event",
]  # fmt: skip

SendState = Literal[
    "pending",  # waiting for its turn, or to be tried again
    "sending",
    "sent",  # the provider has it
    "delivered",  # for a call: picked up, perhaps by voicemail
    "unanswered",
    "failed",  # given up on; an operator can retry it
    "withdrawn",  # no longer needed
]


class Recipient(Message):
    role: Role | Literal["crew", "webhook"]
    name: str | None = None
    phone: str | None = None
    email: str | None = None
    language: str | None = None
    responder_id: str | None = None

    @property
    def label(self) -> str:
        return self.name or self.responder_id or self.role


class Send(BaseModel):
    """One message to one address, and its fate."""

    send_id: str
    crash_id: str
    channel: ChannelName
    address: str
    to: Recipient
    purpose: Purpose
    created: Time
    updated: Time
    state: SendState = "pending"
    attempts: int = 0
    text: str | None = None  # as last worded; unset until the first attempt
    error: str | None = None

    # The rest is the notifier's own.
    batch: int = 0  # sends made by one decision share it
    priority: int = 0
    secret: str | None = None  # of a page's link: whoever has it can acknowledge
    thanks: str | None = None  # said after a key press, in the recipient's language
    voice_language: str | None = None
    event: str | None = None  # for a webhook: the status that it announces
    stands_in_for: str | None = None  # the text that this call replaces
    provider_id: str | None = None
    due_s: float = 0
    trying_since_s: float = 0
    unsure_since_s: float | None = None  # an attempt since then may have reached the provider
    unsure_texts: list[str] = []
    settled_attempts: int = 0  # the provider has said its last word on these
    refusals: int = 0

    @property
    def reference(self) -> str:
        return f"{self.crash_id}/{self.send_id}"


class TimelineEntry(Message):
    time: Time
    kind: str  # a status, or such as `paged`, `refused`, `lapsed`, `given_up`, `note`
    text: str
    by: str | None = None  # `cab`, an operator or a recipient; unset for the notifier itself


class Notice(Message):
    """Something that only a person can mend. The text holds no personal data."""

    cause: str
    time: Time
    text: str
    crash_id: str | None = None
