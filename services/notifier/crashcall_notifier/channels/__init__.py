"""A channel only sends, and says how a failure should be taken. One loop retries for all."""

from dataclasses import dataclass
from typing import Literal, Protocol

from crashcall_runtime.incidents import Send

FailureKind = Literal[
    "unreachable",  # it did not get there: try again until the provider is back
    "unknown",  # it may have: ask, then try again
    "throttled",  # the whole channel must slow down
    "retry",  # refused, perhaps only this time: try a few times
    "call_instead",
    "permanent",
    "operator",  # the account or the settings are at fault
]


@dataclass(frozen=True)
class Letter:
    """A send, worded for one attempt."""

    send: Send
    text: str
    subject: str = ""
    voice_language: str = ""
    status_url: str | None = None
    key_url: str | None = None


@dataclass(frozen=True)
class Accepted:
    provider_id: str | None = None
    delivered: bool = False


@dataclass(frozen=True)
class Failure:
    kind: FailureKind
    reason: str  # shown to the operator and logged, so it holds no address or secret


Outcome = Accepted | Failure


class Channel(Protocol):
    async def send(self, letter: Letter) -> Outcome: ...

    async def find(self, send: Send) -> list[str]:
        """The provider's ids of what may be an earlier attempt. It may raise if it cannot say."""
        return []
