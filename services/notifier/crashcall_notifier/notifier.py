"""What wakes an incident: crash events, people's actions, crews' reports, and its timers."""

import asyncio
import contextlib
import logging
import random

from crashcall_notifier.crew_watch import CrewWatch
from crashcall_notifier.rules import cab_signals, routes, send_states, step
from crashcall_notifier.rules.state import IncidentState
from crashcall_notifier.sending.lanes import nap
from crashcall_notifier.sending.sender import Sender
from crashcall_notifier.store import places, vehicle_history
from crashcall_notifier.store.incidents import Ranking, RankingIsOld, WholeIncident
from crashcall_notifier.store.ranking import Locator
from crashcall_notifier.store.schedule import Schedule
from crashcall_schemas.events import Location
from crashcall_store import keys
from crashcall_store.clock import ServerClock
from crashcall_store.connection import Store, StoreError
from crashcall_store.crashes import Change, get_crashes
from crashcall_store.incidents import TIMERS
from crashcall_store.records.actions import Action, Receipt
from crashcall_store.streams import Fields, consume_forever

log = logging.getLogger(__name__)

GROUP = "notifier"
_CATCH_UP_S = 5
_TIMERS_AT_ONCE = 16


class Notifier:
    def __init__(
        self, store: Store, sender: Sender, clock: ServerClock, locator_wait_s: float
    ) -> None:
        self._store = store
        self._sender = sender
        self._clock = clock
        self._locator_wait_s = locator_wait_s
        self._locator = Locator(store)
        self._unrouted: dict[str, tuple[str, Location]] = {}  # by crash id

    async def run(self, ready: asyncio.Event) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(consume_forever(self._store, keys.ACTIONS, GROUP, self._on_action))
            await self._catch_up()
            tasks.create_task(consume_forever(self._store, keys.EVENTS, GROUP, self._on_event))
            tasks.create_task(self._keep_time())
            tasks.create_task(self._sender.run())
            tasks.create_task(CrewWatch(self._store, self._wake).run())
            tasks.create_task(self._find_routes())
            tasks.create_task(self._look_at_all())
            ready.set()

    async def _catch_up(self) -> None:
        """A cancel that came in time while we were down must win over the overdue countdown."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CATCH_UP_S):
                while not await self._actions_done():
                    await asyncio.sleep(0.05)

    async def _actions_done(self) -> bool:
        with contextlib.suppress(StoreError):
            for group in await self._store.xinfo_groups(keys.ACTIONS):
                if group["name"].decode() == GROUP and not group["pending"]:
                    after = b"(" + group["last-delivered-id"]
                    return not await self._store.xrange(keys.ACTIONS, after, count=1)
        return False

    async def _look_at_all(self) -> None:
        """An earlier release may have left incidents that lack a timer which they need now."""
        with contextlib.suppress(StoreError):
            for crash_id in await self._store.zrange(TIMERS, 0, -1):
                await self._wake(crash_id.decode())

    async def _on_event(self, fields: Fields) -> None:
        if fields[b"source"] == b"notifier":
            return
        change = Change.parse(fields)
        crash_id, now = change.event.crash_id, self._clock.read()
        if change.event.trigger == "canary":
            if change.stage == "located":
                await self._store.hset(keys.HEARTBEATS, "canary", now.now_s)
        elif change.stage == "detected":
            # Only a reminder, in case the locator fails: `located` must not wait behind more.
            await self._store.zadd(TIMERS, {crash_id: now.steady_s + self._locator_wait_s}, nx=True)
        else:
            await self._step(crash_id)

    async def _on_action(self, fields: Fields) -> None:
        action = Action.model_validate_json(fields[b"action"])
        if action.crash_id and action.receipt:
            await self._on_receipt(action.crash_id, action.send_id, action.receipt)
        elif action.crash_id:
            await self._step(action.crash_id, action)
        elif action.vehicle_id:
            latest = await vehicle_history.keep_signal(
                self._store, action.vehicle_id, action, self._clock.read().steady_s
            )
            # Oldest first: what a press meant for one depends on the newer ones as they were.
            for crash in reversed(await get_crashes(self._store, latest)):
                if cab_signals.concerns(action, crash):
                    await self._step(crash.crash_id)

    async def _on_receipt(self, crash_id: str, send_id: str | None, receipt: Receipt) -> None:
        def record(state: IncidentState) -> None:
            if send := state.find(send_id):
                send_states.on_receipt(state, send, receipt, random.random())

        await self._sender.change(crash_id, record)

    async def _step(self, crash_id: str, action: Action | None = None) -> IncidentState | None:
        def decide(state: IncidentState) -> None:
            step.step(state, action)

        try:
            state = await self._sender.change(crash_id, decide, WholeIncident(action))
        except RankingIsOld as old:
            ranking = Ranking(old.location, await self._locator.rank(old.location))
            state = await self._sender.change(crash_id, decide, WholeIncident(action, ranking))
        if state and (wanted := routes.lacking(state)):
            self._unrouted[crash_id] = wanted
        return state

    async def _find_routes(self) -> None:
        """Apart from the steps, so that no page waits for a route."""
        while True:
            while self._unrouted:
                crash_id, (responder_id, location) = self._unrouted.popitem()
                with contextlib.suppress(StoreError):
                    await self._find_route(crash_id, responder_id, location)
            await nap()

    async def _find_route(self, crash_id: str, responder_id: str, location: Location) -> None:
        if drive := await self._locator.route(location, responder_id):
            await self._sender.change(
                crash_id, lambda state: routes.adopt(state, responder_id, location, drive)
            )

    async def _keep_time(self) -> None:
        schedule = Schedule(self._store, [TIMERS, places.RELINK])
        while True:
            wait_s, now_s = float("inf"), self._clock.read().steady_s
            with contextlib.suppress(StoreError):
                due, wait_s = await schedule.take(now_s, _TIMERS_AT_ONCE)
                for key, crash_id in due:
                    if key == places.RELINK:
                        await self._store.zrem(key, crash_id)
                    await self._wake(crash_id)
                await places.drop_old(self._store, now_s)
            await nap(wait_s=wait_s)

    async def _wake(self, crash_id: str) -> None:
        try:
            if await self._step(crash_id) is None:
                await self._sender.incident_store.forget(crash_id)
        except StoreError:
            raise
        except Exception:  # it falls due again, and must not stop the timers of other crashes
            log.exception("a timer failed and will be tried again", extra={"crash_id": crash_id})
