"""Wires the locator together."""

import asyncio
import logging
import time
from functools import partial

from crashcall_locator.answers import answer_forever
from crashcall_locator.atlas import Atlas
from crashcall_locator.finder import Finder
from crashcall_locator.options import Options
from crashcall_locator.revisions import located, needs_locating
from crashcall_locator.roads.graph import graph_file
from crashcall_locator.tracking import Tracker
from crashcall_locator.whereabouts import whereabouts
from crashcall_runtime import keys
from crashcall_runtime.counts import Tally
from crashcall_runtime.crashes import Change, change_crash, get_crash
from crashcall_runtime.maps import Nearest, NearestQuestion
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.outbox import publish_forever
from crashcall_runtime.service import announce_ready, report_forever
from crashcall_runtime.settings import Settings
from crashcall_runtime.store import Store, connect
from crashcall_runtime.streams import Fields, consume_forever
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent

log = logging.getLogger(__name__)


async def serve(settings: Settings, options: Options, store_url: str) -> None:
    broker, tally = Broker.of(settings), Tally("locator")
    atlas = Atlas(graph_file(settings.data_dir))
    async with connect(store_url) as store, asyncio.TaskGroup() as tasks:
        tracker = Tracker(store, options, tally)
        # One each, so that no crash queues behind the console's questions.
        for_crashes = Finder(store, atlas, options.routing_timeout_s, tally)
        for_questions = Finder(store, atlas, options.routing_timeout_s, tally)
        for work in (
            consume_forever(store, keys.EVENTS, "locator", partial(_handle, store, for_crashes)),
            tracker.listen_forever(broker),
            tracker.write_forever(),
            atlas.watch_forever(),
            answer_forever(store, atlas, for_questions),
            publish_forever(store, broker),
            report_forever(store, tally),
        ):
            tasks.create_task(work)
        await atlas.router()
        await tracker.subscribed.wait()
        announce_ready("locator")


async def locate(store: Store, finder: Finder, crash: CrashEvent | None) -> None:
    """Does nothing if the crash is erased, or is located as well as its fixes allow."""
    if crash is None or not needs_locating(crash, found := whereabouts(crash)):
        return
    nearest = await finder.find(NearestQuestion(**found.model_dump())) if found else Nearest()
    change = partial(located, crash, found, nearest, utc(time.time()))
    await change_crash(store, crash.crash_id, "locator", change)
    if found is None:
        log.warning("the vehicle has never sent a position", extra={"crash_id": crash.crash_id})


async def _handle(store: Store, finder: Finder, fields: Fields) -> None:
    change = Change.parse(fields)
    if change.stage == "detected":  # any newer fix is in an entry still to come
        await locate(store, finder, change.event)
    elif change.source != "locator":
        await locate(store, finder, await get_crash(store, change.event.crash_id))
