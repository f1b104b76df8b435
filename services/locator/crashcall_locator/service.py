"""Wires the locator together."""

import asyncio
import logging
import time
from functools import partial

from crashcall_locator.finder import Finder, answer_forever
from crashcall_locator.loaded_map import LoadedMap
from crashcall_locator.position.best_fix import best_fix, located, needs_locating
from crashcall_locator.roads.graph import graph_file
from crashcall_locator.settings import LocatorSettings
from crashcall_locator.tracking import Tracker
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.service import announce_ready
from crashcall_runtime.settings import Settings
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Store, connect
from crashcall_store.counts import Tally, report_forever
from crashcall_store.crashes import Change, change_crash, get_crash
from crashcall_store.outbox import publish_forever
from crashcall_store.records.maps import Nearest, NearestQuestion
from crashcall_store.streams import Fields, consume_forever

log = logging.getLogger(__name__)


async def serve(settings: Settings, options: LocatorSettings, store_url: str) -> None:
    broker, tally = Broker.of(settings), Tally("locator")
    loaded_map = LoadedMap(graph_file(settings.data_dir))
    async with connect(store_url) as store, asyncio.TaskGroup() as tasks:
        tracker = Tracker(store, options, tally)
        # One each, so that no crash queues behind the console's questions.
        for_crashes = Finder(store, loaded_map, options.routing_timeout_s, tally)
        for_questions = Finder(store, loaded_map, options.routing_timeout_s, tally)
        for work in (
            consume_forever(store, keys.EVENTS, "locator", partial(_handle, store, for_crashes)),
            tracker.listen_forever(broker),
            tracker.write_forever(),
            loaded_map.watch_forever(),
            answer_forever(store, loaded_map, for_questions),
            publish_forever(store, broker),
            report_forever(store, tally),
        ):
            tasks.create_task(work)
        await loaded_map.router()
        await tracker.subscribed.wait()
        announce_ready("locator")


async def locate(store: Store, finder: Finder, crash: CrashEvent | None) -> None:
    """Does nothing if the crash is erased, or is located as well as its fixes allow."""
    if crash is None or not needs_locating(crash, found := best_fix(crash)):
        return
    nearest = await finder.find(NearestQuestion.at(found)) if found else Nearest()
    change = partial(located, crash, found, nearest, utc(time.time()))
    await change_crash(store, crash.crash_id, "locator", change)
    if found is None:
        log.warning("the vehicle has never sent a position", extra={"crash_id": crash.crash_id})


async def _handle(store: Store, finder: Finder, fields: Fields) -> None:
    if fields[b"source"] == b"locator":
        return
    change = Change.parse(fields)
    crash = change.event  # any newer fix is in an entry still to come
    if change.stage == "detected":
        await locate(store, finder, crash)
    elif needs_locating(crash, best_fix(crash)):
        await locate(store, finder, await get_crash(store, crash.crash_id))
