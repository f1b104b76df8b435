"""The notifier's record of each crash, as others read it. See docs/alerts-delivery.md."""

from typing import Literal, get_args

from pydantic import BaseModel

from crashcall_runtime import keys
from crashcall_runtime.store import Pipe, Store
from crashcall_schemas.base import Message, Time
from crashcall_schemas.registry import Role

PREFIX = keys.PREFIX + "notifier:"
TIMERS = PREFIX + "timers"  # crash id, by when it next needs a look
RESERVATIONS = PREFIX + "reservations"  # ambulance id → crash id
GIVEN_UP = PREFIX + "given-up"  # "crash id/send id", by time
ALERTS = PREFIX + "alerts"  # cause → the latest OperatorAlert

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


class OperatorAlert(Message):
    """Something that only a person can mend. The text holds no personal data."""

    cause: str
    time: Time
    text: str
    crash_id: str | None = None


def due_key(channel: ChannelName, priority: int) -> str:
    """Sends waiting or under way, as "crash id/send id", by when each is next looked at."""
    return f"{PREFIX}due:{channel}:{priority}"


DUE_KEYS = tuple(due_key(channel, rank) for channel in get_args(ChannelName) for rank in PRIORITIES)


def sends_key(crash_id: str) -> str:
    return keys.crash_part(crash_id, "sends")


def timeline_key(crash_id: str) -> str:
    return keys.crash_part(crash_id, "timeline")


async def get_timeline(store: Store, crash_id: str) -> list[TimelineEntry]:
    """Oldest first."""
    stored = await store.lrange(timeline_key(crash_id), 0, -1)
    return [TimelineEntry.model_validate_json(text) for text in stored]


def parse_sends(stored: list[bytes]) -> list[Send]:
    return sorted(map(Send.model_validate_json, stored), key=lambda send: int(send.send_id))


async def get_sends(store: Store, crash_id: str) -> list[Send]:
    """Oldest first."""
    return parse_sends(await store.hvals(sends_key(crash_id)))


async def get_given_up(store: Store, limit: int = 100) -> list[Send]:
    """The whole fleet's failed sends, newest first."""
    pipe = store.pipeline(transaction=False)
    for reference in await store.zrevrange(GIVEN_UP, 0, limit - 1):
        crash_id, send_id = reference.decode().split("/")
        pipe.hget(sends_key(crash_id), send_id)
    return [Send.model_validate_json(text) for text in await pipe.execute() if text]


async def get_alerts(store: Store, since_s: float = 0) -> list[OperatorAlert]:
    """The latest alert of each cause, newest first."""
    alerts = map(OperatorAlert.model_validate_json, await store.hvals(ALERTS))
    recent = [alert for alert in alerts if alert.time.timestamp() >= since_s]
    return sorted(recent, key=lambda alert: alert.time, reverse=True)


def queue_dismissal(pipe: Pipe, cause: str) -> None:
    pipe.hdel(ALERTS, cause)


def queue_forget(pipe: Pipe, crash_id: str) -> None:
    """Goes with erasing a crash: the notifier then frees its ambulance and drops its entries."""
    pipe.zadd(TIMERS, {crash_id: 0})
