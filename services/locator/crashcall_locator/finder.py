"""Finds help for a position, from what the store and the atlas hold now."""

import asyncio
import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor

from crashcall_locator.atlas import Atlas
from crashcall_locator.candidates import Pool, Roster
from crashcall_locator.ranking import CONSIDERED, find_help
from crashcall_runtime import keys
from crashcall_runtime.counts import Tally
from crashcall_runtime.maps import Nearest, NearestQuestion
from crashcall_runtime.positions import free_near, get_positions
from crashcall_runtime.registry import get_responders
from crashcall_runtime.store import Store

log = logging.getLogger(__name__)


class Finder:
    """Serves one caller at a time, on a thread of its own."""

    def __init__(self, store: Store, atlas: Atlas, timeout_s: float, tally: Tally) -> None:
        self._store, self._atlas, self._timeout_s, self._tally = store, atlas, timeout_s, tally
        self._roster, self._revision = Roster([]), b"unread"
        self._thread = ThreadPoolExecutor(1, "routing")
        self._search: Future[Nearest] | None = None

    async def find(self, question: NearestQuestion, hospitals: int = 1) -> Nearest:
        """In a straight line if routing fails or is slow: the alert waits for this."""
        roster = await self._current_roster()
        crews = await self._free_crews(roster, question)
        try:
            if self._search and not self._search.done():
                raise TimeoutError  # an earlier search is stuck, and waiting for it would add up
            async with asyncio.timeout(self._timeout_s):
                router = await self._atlas.router()
                self._search = self._thread.submit(
                    find_help, question, crews, roster.hospitals, router, hospitals
                )
                return await asyncio.wrap_future(self._search)
        except TimeoutError:
            log.warning("routing took over %g s: using straight lines", self._timeout_s)
        except Exception:
            log.exception("routing failed: using straight lines")
        self._tally.counts["routing_failures"] += 1
        return find_help(question, crews, roster.hospitals, None, hospitals)

    async def _current_roster(self) -> Roster:
        revision = await self._store.get(keys.REGISTRY_REVISION)
        if revision != self._revision:
            self._roster, self._revision = Roster(await get_responders(self._store)), revision
        return self._roster

    async def _free_crews(self, roster: Roster, at: NearestQuestion) -> Pool:
        based = [c.responder_id for c in roster.bases.nearest(at.lat, at.lon, CONSIDERED)]
        ids = list(dict.fromkeys(based + await free_near(self._store, at.lat, at.lon, CONSIDERED)))
        return Pool(roster.free(ids, await get_positions(self._store, ids), time.time()))
