"""A page of the history, with the times for all that matches."""

from typing import Any

from fastapi import APIRouter

from crashcall_console.dependencies import AppStore
from crashcall_console.history.search import AppHistory, Searched
from crashcall_console.page.open_crashes import rows_of
from crashcall_console.rules.response_times import response_times
from crashcall_console.setup.forms import Offset, page_of
from crashcall_store.crashes import get_crashes

router = APIRouter()


@router.get("/history")
async def past_crashes(
    store: AppStore, history: AppHistory, search: Searched, offset: Offset = 0
) -> dict[str, Any]:
    found = await history.find(search)
    page = page_of(found[::-1], offset, lambda entry: entry.crash_id.encode())
    rows = await rows_of(store, await get_crashes(store, page["items"]))
    return page | {"items": rows, "times": response_times(found)}
