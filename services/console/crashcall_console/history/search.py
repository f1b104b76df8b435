"""The `since`, `until` and `q` of every route that reads the history."""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request

from crashcall_console.history.index import CrashIndex
from crashcall_console.rules.crash_search import Entry, matching, searchable
from crashcall_console.setup.directory import Directory, DirectoryCache
from crashcall_store.connection import Store

_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_DAY_S = 86400
_PLUS_READ_AS_SPACE = re.compile(r"(?<=:\d\d)([.\d]*) (?=\d\d(:?\d\d)?$)")
_TIME = "A date, or an ISO 8601 time; in UTC unless it says otherwise."


@dataclass(frozen=True)
class Search:
    since_s: float
    until_s: float  # the first moment that is left out
    text: str


async def _search(
    since: Annotated[str, Query(max_length=40, description=_TIME)] = "",
    until: Annotated[
        str, Query(max_length=40, description=f"{_TIME} A date is included, and a time is not.")
    ] = "",
    q: Annotated[
        str,
        Query(max_length=200, description="A plate, driver or place, in any case and spacing."),
    ] = "",
) -> Search:
    since_s = _unix_s("since", since) if since else -math.inf
    until_s = _unix_s("until", until) + _DAY_S * bool(_DAY.fullmatch(until)) if until else math.inf
    if until_s < since_s:
        raise HTTPException(422, "until: the period ends before it begins")
    return Search(since_s, until_s, q.strip())


def _unix_s(field: str, text: str) -> float:
    try:
        time = datetime.fromisoformat(_PLUS_READ_AS_SPACE.sub(r"\1+", text))
    except ValueError:
        cause = "must look like 2026-03-31 or 2026-03-31T14:30:00Z"
        raise HTTPException(422, f"{field}: {cause}") from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


class History:
    def __init__(self, store: Store, directory: DirectoryCache) -> None:
        self.index, self._directory = CrashIndex(store), directory
        self._vehicles: tuple[Directory, dict[str, str]] | None = None

    async def find(self, search: Search) -> Sequence[Entry]:
        """Oldest first."""
        found = await self.index.entries()
        if search.text:  # before the period, which must not change how the words are read
            found = matching(found, await self._words_of_vehicles(), search.text)
        return found[bisect_left(found, (search.since_s,)) : bisect_left(found, (search.until_s,))]

    async def _words_of_vehicles(self) -> dict[str, str]:
        directory = await self._directory.get()
        if self._vehicles is None or self._vehicles[0] is not directory:
            words = {i: searchable(v.plate, v.driver) for i, v in directory.vehicles.items()}
            self._vehicles = directory, words
        return self._vehicles[1]


async def _history(request: Request) -> History:
    history: History = request.app.state.history
    return history


Searched = Annotated[Search, Depends(_search)]
AppHistory = Annotated[History, Depends(_history)]
