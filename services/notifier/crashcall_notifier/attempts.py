"""One attempt at a send. It always ends, and always with an outcome."""

import asyncio
import contextlib
import logging

from crashcall_notifier.casebook import Casebook
from crashcall_notifier.channels import Accepted, Channel, Failure, Letter, Outcome
from crashcall_runtime.incidents import Send

log = logging.getLogger(__name__)

_LOOKUP_S = 3.0


async def attempt(
    channel: Channel, letter: Letter, casebook: Casebook, timeout_s: float
) -> Outcome:
    if letter.send.unsure_since_s is not None:
        for provider_id in await _ask(channel, letter.send):
            if await casebook.adopt(letter.send, provider_id):
                return Accepted(provider_id)
    try:
        async with asyncio.timeout(timeout_s):
            return await channel.send(letter)
    except TimeoutError:
        return Failure("unknown", f"no answer in {timeout_s:g} s")
    except Exception as error:
        log.exception("a channel raised", extra={"crash_id": letter.send.crash_id})
        return Failure("retry", f"could not be sent ({type(error).__name__})")


async def _ask(channel: Channel, send: Send) -> list[str]:
    with contextlib.suppress(Exception):  # however asking fails, the answer is to send
        async with asyncio.timeout(_LOOKUP_S):
            return await channel.find(send)
    return []
