"""The notifier's record of each crash, as others read it. See docs/internals/durability.md."""

import hashlib
from typing import Literal, Self

from pydantic import BaseModel

from crashcall_schemas.base import Message, Time
from crashcall_schemas.registry import Contact, Responder, Role
from crashcall_store.records.actions import Evidence

PRIORITIES = range(4)  # the most urgent first

ChannelName = Literal["sms", "voice", "email", "webhook", "apprise"]

Purpose = Literal[
    "page", "alert", "check_in", "minor", "test", "update", "help_is_coming", "stand_down",
    "covered", "held", "event",
]  # fmt: skip

# The API has released the purposes, so a new kind of message is news under one of them.
News = Literal["delayed", "arrived", "closed"]

SendState = Literal[
    "pending",  # waiting for its turn, or to be tried again
    "sending",
    "sent",  # the provider has it
    "delivered",  # for a call: picked up, perhaps by voicemail
    "unanswered",
    "failed",  # given up on; an operator can retry it
    "withdrawn",  # no longer needed
]


class Person(Message):
    role: Role | Literal["crew", "webhook"]
    name: str | None = None
    phone: str | None = None
    email: str | None = None
    language: str | None = None
    responder_id: str | None = None

    @property
    def label(self) -> str:
        return self.name or self.responder_id or self.role


class Recipient(Person):
    notify_id: str | None = None  # names their `notify_url`, which stays in the registry

    @classmethod
    def of(cls, row: Contact | Responder) -> Self:
        notify_id = row.notify_url and notify_id_of(row.notify_url)
        return cls(**{"role": "crew"} | dict(row), notify_id=notify_id)

    @property
    def key(self) -> str:
        """The same for one person in one role, whatever else is edited."""
        return f"{self.role}/{self.responder_id or self.phone or self.email or self.notify_id}"


def notify_id_of(url: str) -> str:
    return f"{url.partition(':')[0]}#{hashlib.sha256(url.encode()).hexdigest()[:12]}"


class Send(BaseModel):
    """One message to one address, and its fate. Times in seconds are steady: see clock.py."""

    send_id: str
    crash_id: str
    channel: ChannelName
    address: str
    to: Recipient
    purpose: Purpose
    created: Time
    updated: Time
    news: News | None = None
    state: SendState = "pending"
    attempts: int = 0
    text: str | None = None  # as last worded; unset until the first attempt
    error: str | None = None

    # The rest is the notifier's own.
    batch: int = 0  # sends made by one decision share it
    priority: int = 0
    secret: str | None = None  # of its link: whoever has it can answer as the recipient
    saw: Evidence | None = None  # what a check-in call was about
    event: str | None = None  # for a webhook: the status that it announces
    stands_in_for: str | None = None  # the text that this call replaces
    provider_id: str | None = None
    moved_s: float | None = None  # `updated`, in steady time
    due_s: float = 0
    trying_since_s: float = 0
    unsure_since_s: float | None = None  # an attempt since then may have reached the provider
    unsure_texts: list[str] = []
    settled_attempts: int = 0  # the provider has said its last word on these
    refusals: int = 0
    doubts: int = 0  # attempts whose outcome is unknown
    throttled: bool = False
    check_s: float | None = None  # when to ask the provider after it, or to hang it up
    checks: int = 0
    hang_up: bool = False

    @property
    def updated_s(self) -> float:
        return self.updated.timestamp() if self.moved_s is None else self.moved_s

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
