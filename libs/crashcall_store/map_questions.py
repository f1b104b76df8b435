"""Questions about the map, which a running locator answers through Redis."""

import secrets
import time
from typing import TypeVar

from crashcall_runtime.errors import UserError
from crashcall_schemas.events import Location
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.records.maps import (
    Asked,
    Box,
    Drawing,
    Named,
    NameQuestion,
    Nearest,
    NearestQuestion,
    Question,
    RoadsQuestion,
)

QUESTIONS = keys.PREFIX + "locator:questions"
PATIENCE_S = 5
_MAX_WAITING = 100


class LocatorUnavailable(UserError):
    """No locator answered in time."""


Answer = TypeVar("Answer", Nearest, Drawing, Named)


async def ask_nearest(store: Store, question: NearestQuestion) -> Nearest:
    return await _ask(store, question, Nearest)


async def ask_route(store: Store, location: Location, responder_id: str) -> Nearest:
    """That crew's drive from its live position or its base. No responders if it is unknown."""
    return await ask_nearest(store, NearestQuestion.at(location, responder_id))


async def ask_roads(store: Store, box: Box | None = None) -> Drawing:
    """The roads in the box, or in the whole map; of too many, only the greater ones."""
    return await _ask(store, RoadsQuestion(box=box), Drawing)


async def ask_where(store: Store, name: str) -> Named:
    return await _ask(store, NameQuestion(text=name), Named)


async def _ask(store: Store, question: Question, answer: type[Answer]) -> Answer:
    reply_to = f"{keys.PREFIX}locator:answer:{secrets.token_hex(8)}"
    asked = Asked(reply_to=reply_to, expires_s=time.time() + PATIENCE_S, question=question)
    pipe = store.pipeline()
    pipe.lpush(QUESTIONS, asked.model_dump_json())
    pipe.ltrim(QUESTIONS, 0, _MAX_WAITING - 1)
    pipe.expire(QUESTIONS, PATIENCE_S)
    await pipe.execute()
    if reply := await store.blpop([reply_to], timeout=PATIENCE_S):
        return answer.model_validate_json(reply[1])
    raise LocatorUnavailable(f"no locator answered in {PATIENCE_S} s: is one running?")
