"""A channel only sends, and says how a failure should be taken. One loop retries for all."""

from dataclasses import dataclass, field
from typing import Protocol

from crashcall_notifier.rules.outcomes import Outcome
from crashcall_store.records.actions import Receipt
from crashcall_store.records.incidents import Send


@dataclass(frozen=True)
class Outgoing:
    """A send, worded for one attempt."""

    send: Send
    text: str
    subject: str = ""
    voice: dict[str, str] = field(default_factory=dict)
    status_url: str | None = None
    key_url: str | None = None
    vehicle_id: str = ""
    stepped_s: float = 0  # turns the send's steady times into the provider's


class Channel(Protocol):
    async def send(self, outgoing: Outgoing) -> Outcome: ...

    async def find(self, outgoing: Outgoing) -> list[str]:
        """The provider's ids of what may be an earlier attempt. It may raise if it cannot say."""
        return []

    async def follow_up(self, send: Send) -> Receipt | None:
        """What has become of it, after hanging it up if it is marked so. It may raise."""
        return None
