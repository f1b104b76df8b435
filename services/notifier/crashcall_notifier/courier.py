"""Empties the outbox of sends: one lane for each channel, and one task for each attempt."""

import asyncio
import contextlib
import logging
import random
from collections import Counter
from collections.abc import Coroutine, Mapping
from dataclasses import dataclass, field
from typing import Any

from crashcall_notifier import audience, delivery
from crashcall_notifier.attempts import attempt
from crashcall_notifier.case import Case
from crashcall_notifier.casebook import Casebook, Clock, Decision, Steering
from crashcall_notifier.channels import Accepted, Channel, Failure, Letter, Outcome
from crashcall_notifier.policy import Policy
from crashcall_notifier.schedule import Item, Schedule
from crashcall_notifier.throttle import Throttle
from crashcall_notifier.wording import Wording
from crashcall_runtime.incidents import PRIORITIES, ChannelName, Send, due_key
from crashcall_runtime.store import Store, StoreError

log = logging.getLogger(__name__)

LOOK_EVERY_S = 0.5  # for work that another notifier left; our own wakes the lane


@dataclass
class Lane:
    channel: Channel
    throttle: Throttle
    backlog: bool = False  # others are waiting, so a new send must take its place among them
    wake: asyncio.Event = field(default_factory=asyncio.Event)


class Courier:
    def __init__(
        self,
        store: Store,
        policy: Policy,
        wording: Wording,
        lanes: Mapping[ChannelName, Lane],
        clock: Clock,
        counts: Counter[str],
    ) -> None:
        self.casebook = Casebook(store, policy, clock)
        self._store = store
        self._policy = policy
        self._wording = wording
        self._lanes = lanes
        self._clock = clock
        self._counts = counts
        self._pace = asyncio.get_running_loop().time
        self._tasks: dict[asyncio.Task[None], Item] = {}

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._renew_leases())
                for name in self._lanes:
                    tasks.create_task(self._pump(name))
        finally:
            for task in self._tasks:
                task.cancel()

    async def change(
        self, crash_id: str, decide: Decision, steering: Steering | None = None
    ) -> Case | None:
        """Applies a decision. Its sends are taken in the same transaction, and leave at once."""
        letters: list[Letter] = []

        def decide_and_take(case: Case) -> None:
            known = len(case.sends)
            decide(case)
            audience.announce(case)
            letters[:] = self._take_new(case, case.sends[known:])

        if (case := await self.casebook.change(crash_id, decide_and_take, steering)) is None:
            return None
        for letter in letters:
            send = letter.send
            item = (due_key(send.channel, send.priority), send.reference)
            self._start(self._lanes[send.channel], item, self._attempt(letter))
        for send in case.sends:
            if send.state == "pending":
                self._lanes[send.channel].wake.set()
        self._report(case)
        return case

    def _take_new(self, case: Case, sends: list[Send]) -> list[Letter]:
        now_s = self._pace()
        room = {n: 0 if one.backlog else one.throttle.room(now_s) for n, one in self._lanes.items()}
        letters = []
        for send in sorted(sends, key=lambda send: send.priority):
            if room[send.channel] and delivery.begin(case, send):
                room[send.channel] -= 1
                letters.append(self._wording.word(case, send))
        return letters

    async def _pump(self, name: ChannelName) -> None:
        lane = self._lanes[name]
        schedule = Schedule(self._store, [due_key(name, priority) for priority in PRIORITIES])
        while True:
            lane.wake.clear()
            wait_s = LOOK_EVERY_S
            with contextlib.suppress(StoreError):
                wait_s = min(await self._start_due(lane, schedule), LOOK_EVERY_S)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await lane.wake.wait()

    async def _start_due(self, lane: Lane, schedule: Schedule) -> float:
        if not (room := lane.throttle.room(self._pace())):
            lane.backlog = True
            return lane.throttle.reopens_in_s(self._pace())
        items, wait_s = await schedule.take(self._clock(), room)
        lane.backlog = wait_s <= 0
        for item in items:
            self._start(lane, item, self._resume(lane, item))
        return wait_s

    def _start(self, lane: Lane, item: Item, work: Coroutine[Any, Any, None]) -> None:
        lane.throttle.start(item[1], self._pace())
        task = asyncio.create_task(work)
        self._tasks[task] = item
        task.add_done_callback(self._finished)

    def _finished(self, task: asyncio.Task[None]) -> None:
        _, reference = self._tasks.pop(task)
        if not task.cancelled() and (error := task.exception()):
            trace = None if isinstance(error, StoreError) else error
            log.warning("send %s will be tried again: %r", reference, error, exc_info=trace)

    async def _resume(self, lane: Lane, item: Item) -> None:
        key, reference = item
        crash_id, send_id = reference.split("/")
        letters: list[Letter] = []

        def take(case: Case) -> None:
            send = case.find(send_id)
            ours = sum(other == item for other in self._tasks.values()) > 1
            begun = send and not ours and delivery.begin(case, send)
            letters[:] = [self._wording.word(case, send)] if send and begun else []

        case = await self.casebook.change(crash_id, take)
        if case is None or case.find(send_id) is None:
            await self._store.zrem(key, reference)
        elif letters:
            await self._attempt(letters[0])
            return
        lane.throttle.finish(reference, self._pace(), throttled=False)
        lane.wake.set()

    async def _attempt(self, letter: Letter) -> None:
        send, lane = letter.send, self._lanes[letter.send.channel]
        outcome = await attempt(lane.channel, letter, self.casebook, self._policy.request_timeout_s)
        throttled = isinstance(outcome, Failure) and outcome.kind == "throttled"
        lane.throttle.finish(send.reference, self._pace(), throttled)
        lane.backlog |= throttled
        if lane.backlog:
            lane.wake.set()
        if isinstance(outcome, Failure):
            what = f"{send.channel} {send.send_id} to {send.to.role}"
            _log(logging.WARNING, send.crash_id, f"{what} failed: {outcome.reason}")
        self._counts["sends_accepted"] += isinstance(outcome, Accepted)
        self._counts["sends_retried"] += send.attempts > 1
        await self._record(send, outcome)

    async def _record(self, sent: Send, outcome: Outcome) -> None:
        def finish(case: Case) -> None:
            if send := case.find(sent.send_id):
                delivery.finish(case, send, sent.attempts, outcome, random.random())

        # To forget the outcome would risk a duplicate, so this outwaits the store.
        while True:
            with contextlib.suppress(StoreError):
                await self.change(sent.crash_id, finish)
                return
            await asyncio.sleep(LOOK_EVERY_S)

    async def _renew_leases(self) -> None:
        while True:
            await asyncio.sleep(delivery.LEASE_S / 4)
            pipe = self._store.pipeline(transaction=False)
            for key, reference in self._tasks.values():
                pipe.zadd(key, {reference: self._clock() + delivery.LEASE_S}, xx=True)
            with contextlib.suppress(StoreError):
                await pipe.execute()

    def _report(self, case: Case) -> None:
        crash_id = case.crash.crash_id
        self._counts["sends_given_up"] += sum(entry.kind == "given_up" for entry in case.timeline)
        if case.status != case.crash.status:
            _log(logging.INFO, crash_id, f"the crash is {case.status}")
        for alert in case.alerts:
            _log(logging.ERROR, crash_id, alert.text)


def _log(level: int, crash_id: str, text: str) -> None:
    log.log(level, "%s", text, extra={"crash_id": crash_id})
