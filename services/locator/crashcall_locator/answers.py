"""Answers the questions that the console asks about the map."""

import asyncio
import logging
import time

from crashcall_locator.atlas import Atlas
from crashcall_locator.finder import Finder
from crashcall_locator.roads.drawing import draw
from crashcall_runtime.maps import PATIENCE_S, QUESTIONS, Asked, Drawing, Nearest, NearestQuestion
from crashcall_runtime.store import Store, StoreError

log = logging.getLogger(__name__)


async def answer_forever(store: Store, atlas: Atlas, finder: Finder) -> None:
    while True:
        try:
            if popped := await store.brpop([QUESTIONS], timeout=PATIENCE_S):
                await _reply(store, atlas, finder, Asked.model_validate_json(popped[1]))
        except StoreError as error:
            log.warning("cannot read questions: %s", error)
            await asyncio.sleep(1)
        except Exception:
            log.exception("a question went unanswered")


async def _reply(store: Store, atlas: Atlas, finder: Finder, asked: Asked) -> None:
    if asked.expires_s < time.time():
        return
    answer: Nearest | Drawing
    if isinstance(asked.question, NearestQuestion):
        answer = await finder.find(asked.question, hospitals=asked.question.limit)
    elif router := await atlas.router():
        answer = await asyncio.to_thread(draw, router.graph, asked.question.box)
    else:
        answer = Drawing()
    pipe = store.pipeline()
    pipe.lpush(asked.reply_to, answer.model_dump_json())
    pipe.expire(asked.reply_to, PATIENCE_S)
    await pipe.execute()
