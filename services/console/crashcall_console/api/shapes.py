"""The shapes that requests and lists share."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import Annotated, Generic, TypeVar

from fastapi import HTTPException, Query
from pydantic import BaseModel, ConfigDict, Field

from crashcall_schemas.base import Message
from crashcall_schemas.limits import possible_fix

Item = TypeVar("Item")

DEFAULT_LIMIT = 100
Limit = Annotated[int, Query(ge=1, le=1000)]
IdCursor = Annotated[str, Query(max_length=64, description="The last page's `next_cursor`.")]


class Body(Message):
    """A misspelt field is refused, rather than silently left out."""

    model_config = ConfigDict(extra="forbid")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next_cursor: str | None = Field(description="Pass it as `cursor`. Null on the last page.")


def page_of_ids(ids: Iterable[str], cursor: str, limit: int) -> tuple[list[str], str | None]:
    """The next ids in order after the cursor, and the cursor that follows them."""
    ordered = sorted(ids)
    start = bisect_right(ordered, cursor)
    page = ordered[start : start + limit]
    return page, page[-1] if start + limit < len(ordered) else None


def require_real_position(lat: float, lon: float) -> None:
    if possible_fix(lat, lon) is None:
        raise HTTPException(422, "lat, lon: 0, 0 is what a receiver gives when it has no fix")
