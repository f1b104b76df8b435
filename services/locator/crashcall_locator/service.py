"""Wires the locator together."""

import asyncio
import time

from crashcall_locator.ranking import rank
from crashcall_locator.revisions import located, needs_locating
from crashcall_locator.whereabouts import whereabouts
from crashcall_runtime import keys
from crashcall_runtime.counts import Tally
from crashcall_runtime.crashes import Change, change_crash, get_crash
from crashcall_runtime.maps import Nearest
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.outbox import publish_forever
from crashcall_runtime.registry import get_responders
from crashcall_runtime.service import announce_ready, report_forever
from crashcall_runtime.settings import Settings
from crashcall_runtime.store import connect
from crashcall_runtime.streams import Fields, consume_forever
from crashcall_schemas.base import utc


async def serve(settings: Settings, url: str) -> None:
    broker = Broker.of(settings)
    async with connect(url) as store:

        async def handle(fields: Fields) -> None:
            crash = await get_crash(store, Change.parse(fields).event.crash_id)
            if crash is None or not needs_locating(crash, found := whereabouts(crash)):
                return
            ranked = rank(found.lat, found.lon, await get_responders(store)) if found else []
            nearest = Nearest(
                responders=[r for r in ranked if r.kind != "hospital"][:10],
                hospitals=[r for r in ranked if r.kind == "hospital"][:1],
            )
            await change_crash(
                store,
                crash.crash_id,
                "locator",
                lambda now: (
                    located(now, found, nearest, utc(time.time()))
                    if now and needs_locating(now, found)
                    else None
                ),
            )

        announce_ready("locator")
        await asyncio.gather(
            consume_forever(store, keys.EVENTS, "locator", handle),
            publish_forever(store, broker),
            report_forever(store, Tally("locator")),
        )
