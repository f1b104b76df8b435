"""The notifier's record of a crash, as much of it as a token may see."""

from typing import Literal

from pydantic import Field

from crashcall_console.auth.tokens import Token
from crashcall_schemas.base import Message, Time
from crashcall_store import incidents
from crashcall_store.connection import Store
from crashcall_store.records.incidents import (
    Person,
    Purpose,
    Send,
    SendState,
    TimelineEntry,
)


class SendReport(Message):
    """One message to one address, and its fate."""

    send_id: str
    crash_id: str
    channel: Literal["sms", "voice", "email", "webhook"]
    service: str | None = Field(None, description="A `webhook` that is a `notify_url`: its scheme.")
    to: Person
    purpose: Purpose
    news: str | None = Field(
        None, description="Narrows the purpose: `delayed`, `arrived`, `closed`."
    )
    created: Time
    updated: Time
    state: SendState
    attempts: int
    text: str | None = Field(description="A read-only token is not shown a page's, nor links.")
    error: str | None


class Timeline(Message):
    entries: list[TimelineEntry]
    sends: list[SendReport]


def report_of(send: Send, token: Token) -> SendReport:
    fields = send.model_dump()
    if send.channel == "apprise":  # the released channels cannot grow
        fields |= {"channel": "webhook", "service": send.address.partition("#")[0]}
    if token.role != "operator":
        fields["text"] = _for_a_reader(send)
    return SendReport.model_validate(fields)


def _for_a_reader(send: Send) -> str | None:
    """A page's code, and any link, would let a reader answer as the recipient."""
    if send.purpose == "page":
        return None
    return send.text.replace(send.secret, "…") if send.text and send.secret else send.text


async def read_timeline(store: Store, crash_id: str, token: Token) -> Timeline:
    return Timeline(
        entries=await incidents.get_timeline(store, crash_id),
        sends=[report_of(send, token) for send in await incidents.get_sends(store, crash_id)],
    )
