"""Asks the locator for a new ranking or a route. A page never waits long for one that is away."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from crashcall_schemas.events import Location
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.map_questions import LocatorUnavailable, ask_nearest, ask_route
from crashcall_store.records.maps import Nearest, NearestQuestion

log = logging.getLogger(__name__)

_PATIENCE_S = 2.0
_LEFT_ALONE_S = 15.0


class Locator:
    """Each question gives None if there is no answer."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._away_until_s = 0.0

    async def rank(self, location: Location) -> Nearest | None:
        return await self._ask(lambda: ask_nearest(self._store, NearestQuestion.at(location)))

    async def route(self, location: Location, responder_id: str) -> Nearest | None:
        return await self._ask(lambda: ask_route(self._store, location, responder_id))

    async def _ask(self, question: Callable[[], Awaitable[Nearest]]) -> Nearest | None:
        away = time.monotonic() < self._away_until_s
        if away or not await self._store.hexists(keys.HEARTBEATS, "locator"):
            return None
        try:
            async with asyncio.timeout(_PATIENCE_S):
                return await question()
        except (TimeoutError, LocatorUnavailable):
            log.warning("the locator does not answer: crews are ranked by straight line")
            self._away_until_s = time.monotonic() + _LEFT_ALONE_S
            return None
