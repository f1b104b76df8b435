"""Finds help for a position, for a crash or for a question that the console asks."""

import asyncio
import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor

from crashcall_locator.loaded_map import LoadedMap
from crashcall_locator.responders.candidates import Pool, Roster
from crashcall_locator.responders.ranking import CONSIDERED, find_help
from crashcall_locator.roads.drawing import draw
from crashcall_locator.roads.names import find_named
from crashcall_store import keys
from crashcall_store.connection import Store, StoreError
from crashcall_store.counts import Tally
from crashcall_store.map_questions import PATIENCE_S, QUESTIONS
from crashcall_store.positions import POSITIONS, get_positions, parse_positions, queue_free_near
from crashcall_store.records.maps import (
    Asked,
    Drawing,
    Named,
    NameQuestion,
    Nearest,
    NearestQuestion,
)
from crashcall_store.registry import get_responders

log = logging.getLogger(__name__)


class Finder:
    """Serves one caller at a time, on a thread of its own."""

    def __init__(self, store: Store, loaded_map: LoadedMap, timeout_s: float, tally: Tally) -> None:
        self._store, self._loaded_map, self._timeout_s, self._tally = (
            store,
            loaded_map,
            timeout_s,
            tally,
        )
        self._roster, self._revision = Roster([]), b"unread"
        self._thread = ThreadPoolExecutor(1, "routing")
        self._search: Future[Nearest] | None = None

    async def find(self, question: NearestQuestion, hospitals: int = 1) -> Nearest:
        """In a straight line if routing fails or is slow: the alert waits for this."""
        roster, crews = await self._read(question)
        try:
            if self._search and not self._search.done():
                raise TimeoutError  # an earlier search is stuck, and waiting for it would add up
            async with asyncio.timeout(self._timeout_s):
                router = await self._loaded_map.router()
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

    async def _read(self, at: NearestQuestion) -> tuple[Roster, Pool]:
        """In one round trip, unless the registry has changed or a crew is far from its base."""
        roster, named = self._roster, at.responder_id
        based = [c.responder_id for c in roster.bases.nearest(at.lat, at.lon, CONSIDERED)]
        pipe = self._store.pipeline(transaction=False)
        pipe.get(keys.REGISTRY_REVISION).hmget(POSITIONS, [named or "", *based])
        revision, reports, near = await queue_free_near(pipe, at.lat, at.lon, CONSIDERED).execute()
        if revision != self._revision:
            self._roster, self._revision = Roster(await get_responders(self._store)), revision
            return await self._read(at)
        positions = parse_positions(reports)
        if named:
            crew = roster.where(named, positions.get(named), time.time())
            return roster, Pool(filter(None, [crew]))
        others = [i for i in map(bytes.decode, near) if i not in based]
        positions |= await get_positions(self._store, others)
        return roster, Pool(roster.free(based + others, positions, time.time()))


async def answer_forever(store: Store, loaded_map: LoadedMap, finder: Finder) -> None:
    while True:
        try:
            if popped := await store.brpop([QUESTIONS], timeout=PATIENCE_S):
                await _reply(store, loaded_map, finder, Asked.model_validate_json(popped[1]))
        except StoreError as error:
            log.warning("cannot read questions: %s", error)
            await asyncio.sleep(1)
        except Exception:
            log.exception("a question went unanswered")


async def _reply(store: Store, loaded_map: LoadedMap, finder: Finder, asked: Asked) -> None:
    if asked.expires_s < time.time():
        return
    answer: Nearest | Drawing | Named
    if isinstance(asked.question, NearestQuestion):
        answer = await finder.find(asked.question, hospitals=asked.question.limit)
    elif (router := await loaded_map.router()) is None:
        answer = Named() if isinstance(asked.question, NameQuestion) else Drawing()
    elif isinstance(asked.question, NameQuestion):
        answer = await asyncio.to_thread(find_named, router.graph, asked.question.text)
    else:
        answer = await asyncio.to_thread(draw, router.graph, asked.question.box)
    pipe = store.pipeline()
    pipe.lpush(asked.reply_to, answer.model_dump_json())
    pipe.expire(asked.reply_to, PATIENCE_S)
    await pipe.execute()
