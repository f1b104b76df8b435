"""One attempt at one send."""

import asyncio
import contextlib
import logging

from crashcall_notifier.rules.outcomes import Accepted, Failure, Outcome
from crashcall_notifier.sending.channels import Channel, Outgoing
from crashcall_notifier.store.incidents import IncidentStore

log = logging.getLogger(__name__)

_LOOKUP_S = 3.0


async def attempt(
    channel: Channel, outgoing: Outgoing, incident_store: IncidentStore, timeout_s: float
) -> Outcome:
    if outgoing.send.unsure_since_s is not None:
        for provider_id in await _ask(channel, outgoing):
            if await incident_store.adopt(outgoing.send, provider_id):
                return Accepted(provider_id)
    try:
        async with asyncio.timeout(timeout_s):
            return await channel.send(outgoing)
    except TimeoutError:
        return Failure("unknown", f"no answer in {timeout_s:g} s")
    except Exception as error:
        log.exception("a channel raised", extra={"crash_id": outgoing.send.crash_id})
        return Failure("retry", f"could not be sent ({type(error).__name__})")


async def _ask(channel: Channel, outgoing: Outgoing) -> list[str]:
    with contextlib.suppress(Exception):  # however asking fails, the answer is to send
        async with asyncio.timeout(_LOOKUP_S):
            return await channel.find(outgoing)
    return []
