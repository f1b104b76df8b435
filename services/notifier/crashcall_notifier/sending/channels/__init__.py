"""A channel only sends, and says how a failure should be taken. One loop retries for all."""

from dataclasses import dataclass
from typing import Protocol

from crashcall_notifier.rules.outcomes import Outcome
from crashcall_store.records.incidents import Send


@dataclass(frozen=True)
class Outgoing:
    """A send, worded for one attempt."""

    send: Send
    text: str
    subject: str = ""
    voice_language: str = ""
    status_url: str | None = None
    key_url: str | None = None


class Channel(Protocol):
    async def send(self, outgoing: Outgoing) -> Outcome: ...

    async def find(self, send: Send) -> list[str]:
        """The provider's ids of what may be an earlier attempt. It may raise if it cannot say."""
        return []
