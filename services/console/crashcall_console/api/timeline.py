"""The notifier's record of a crash, as much of it as a token may see."""

from pydantic import Field

from crashcall_console.auth.tokens import Token
from crashcall_schemas.base import Message, Time
from crashcall_store import incidents
from crashcall_store.connection import Store
from crashcall_store.records.incidents import (
    ChannelName,
    Purpose,
    Recipient,
    Send,
    SendState,
    TimelineEntry,
)


class SendReport(Message):
    """One message to one address, and its fate."""

    send_id: str
    crash_id: str
    channel: ChannelName
    to: Recipient
    purpose: Purpose
    created: Time
    updated: Time
    state: SendState
    attempts: int
    text: str | None = Field(description="A read-only token is not shown a page's.")
    error: str | None


class Timeline(Message):
    entries: list[TimelineEntry]
    sends: list[SendReport]


def report_of(send: Send, token: Token) -> SendReport:
    # A page holds the link and code that acknowledge it, which would let a reader act.
    hidden = token.role != "operator" and (send.secret or send.purpose == "page")
    return SendReport.model_validate(send.model_dump() | ({"text": None} if hidden else {}))


async def read_timeline(store: Store, crash_id: str, token: Token) -> Timeline:
    return Timeline(
        entries=await incidents.get_timeline(store, crash_id),
        sends=[report_of(send, token) for send in await incidents.get_sends(store, crash_id)],
    )
