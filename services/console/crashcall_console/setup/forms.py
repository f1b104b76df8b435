"""What the setup routes share: a form's cells, a page of a list, and refusals in plain words."""

from collections.abc import AsyncIterator, Callable, Sequence
from typing import Annotated, Any, TypeVar

from fastapi import Body, Depends, HTTPException, Query
from pydantic import Field

from crashcall_console.rules.plain_words import in_plain_words
from crashcall_files.registry.columns import Cells
from crashcall_files.registry.records import plainly
from crashcall_files.tables.text import clean
from crashcall_runtime.errors import UserError
from crashcall_store.map_questions import LocatorUnavailable

Row = TypeVar("Row")

PAGE_ROWS = 50

Search = Annotated[str, Query(max_length=200)]
Offset = Annotated[int, Query(ge=0)]


async def _cells(
    typed: Annotated[dict[str, Annotated[str, Field(max_length=2000)]], Body(max_length=20)],
) -> Cells:
    return {name: clean(text) for name, text in typed.items()}


# A form is read as a file's row is, so both forgive and refuse the same things.
Form = Annotated[Cells, Depends(_cells)]


async def refuse_plainly() -> AsyncIterator[None]:
    """A dependency of every setup route, which may then simply raise UserError."""
    try:
        yield
    except LocatorUnavailable:
        raise
    except UserError as error:
        raise HTTPException(422, in_plain_words(str(error))) from None


def read_row(build: Callable[[Cells], Row], cells: Cells) -> Row:
    try:
        return build(cells)
    except ValueError as error:
        # A form has no choice of country, and no cells.
        cause = plainly(error).partition(", or give the country")[0].replace(" in the cell", "")
        raise UserError(cause) from None


def page_of(rows: Sequence[Row], offset: int, shown: Callable[[Row], Any]) -> dict[str, Any]:
    """The last page, if rows have gone and left none at the offset."""
    offset = min(offset, max(0, len(rows) - 1) // PAGE_ROWS * PAGE_ROWS)
    items = [shown(row) for row in rows[offset : offset + PAGE_ROWS]]
    return {"items": items, "total": len(rows), "offset": offset, "size": PAGE_ROWS}


def check_notify_url(url: str | None) -> None:
    """Blocks for a while at first: Apprise loads over a hundred services."""
    import apprise

    if url and not apprise.Apprise().add(url):
        raise UserError("notify_url: is not the address of a service that Apprise knows")
