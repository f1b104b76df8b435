"""What of the registry a read-only token is not shown."""

from collections.abc import Iterable
from typing import TypeVar

from crashcall_console.auth.tokens import Token
from crashcall_schemas.registry import Contact, Responder

Row = TypeVar("Row", Contact, Responder)


def as_shown_to(token: Token | None, rows: Iterable[Row]) -> list[Row]:
    """A `notify_url` lets its holder send, and often read, that person's messages."""
    if token and token.role == "operator":
        return list(rows)
    return [row.model_copy(update={"notify_url": _hidden(row.notify_url)}) for row in rows]


def _hidden(url: str | None) -> str | None:
    return url and f"{url.partition(':')[0]}://hidden"
