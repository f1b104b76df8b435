"""A view that every open page shares, so that watching cannot starve the API and the callbacks."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

View = TypeVar("View")

_REST_PER_WORK = 9  # building takes a tenth of the time at most
_LONGEST_REST_S = 5.0


class Snapshot(Generic[View]):
    """A small view is built for every request, and a large one as often as can be afforded."""

    def __init__(self, build: Callable[[], Awaitable[View]]) -> None:
        self._build = build
        self._lock = asyncio.Lock()
        self._view: View | None = None
        self._good_until_s = 0.0

    async def get(self) -> View:
        async with self._lock:
            if self._view is None or time.monotonic() >= self._good_until_s:
                started_s = time.process_time()
                self._view = await self._build()
                rest_s = (time.process_time() - started_s) * _REST_PER_WORK
                self._good_until_s = time.monotonic() + min(rest_s, _LONGEST_REST_S)
            return self._view
