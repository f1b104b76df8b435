"""Empties the outbox of sends: one lane for each channel, and one task for each attempt."""

import asyncio
import contextlib
import logging
import random
from collections import Counter
from collections.abc import Coroutine, Mapping
from typing import Any

from crashcall_notifier.rules import send_states, step
from crashcall_notifier.rules.outcomes import Accepted, Failure, Outcome
from crashcall_notifier.rules.state import FIRST_RELATIVES_PRIORITY, IncidentState
from crashcall_notifier.sending.attempts import attempt
from crashcall_notifier.sending.channels import Outgoing
from crashcall_notifier.sending.composing import Composer
from crashcall_notifier.sending.lanes import Lane, nap
from crashcall_notifier.sending.segments import segments_of
from crashcall_notifier.settings import Policy
from crashcall_notifier.store.incident_writes import CREWS_FIRST
from crashcall_notifier.store.incidents import Decision, IncidentStore, WholeIncident
from crashcall_notifier.store.schedule import Gate, Item, Schedule
from crashcall_store.clock import ServerClock
from crashcall_store.connection import Store, StoreError
from crashcall_store.incidents import due_key
from crashcall_store.records.incidents import PRIORITIES, ChannelName, Send

log = logging.getLogger(__name__)


class Sender:
    def __init__(
        self,
        store: Store,
        policy: Policy,
        wording: Composer,
        lanes: Mapping[ChannelName, Lane],
        clock: ServerClock,
        counts: Counter[str],
    ) -> None:
        self.incident_store = IncidentStore(store, policy, clock)
        self.call_to_hang_up = asyncio.Event()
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
        self, crash_id: str, decide: Decision, whole: WholeIncident | None = None
    ) -> IncidentState | None:
        """Applies a decision. Its sends are taken in the same transaction, and leave at once."""
        taken: list[Outgoing] = []

        def decide_and_take(state: IncidentState) -> None:
            known = len(state.sends)
            decide(state)
            step.conclude(state)
            taken[:] = self._take_new(state, state.sends[known:])

        if (state := await self.incident_store.change(crash_id, decide_and_take, whole)) is None:
            return None
        for outgoing in taken:
            send = outgoing.send
            item = (due_key(send.channel, send.priority), send.reference)
            self._start(self._lanes[send.channel], item, self._attempt(outgoing))
            await asyncio.sleep(0)  # so that its request leaves before the next is prepared
        for send in state.sends:
            if send.state == "pending":
                self._lanes[send.channel].wake.set()
            elif send.hang_up and send.check_s:
                self.call_to_hang_up.set()
        self._report(state)
        return state

    def _take_new(self, state: IncidentState, sends: list[Send]) -> list[Outgoing]:
        now_s = self._pace()
        room = {n: 0 if one.backlog else one.throttle.room(now_s) for n, one in self._lanes.items()}
        taken = []
        for send in sorted(sends, key=lambda send: send.priority):
            gated = send.channel == "voice" and send.priority >= FIRST_RELATIVES_PRIORITY
            if room[send.channel] and not gated and send_states.begin(state, send):
                room[send.channel] -= 1
                taken.append(self._wording.word(state, send))
        return taken

    async def _pump(self, name: ChannelName) -> None:
        lane = self._lanes[name]
        gate = Gate(CREWS_FIRST, FIRST_RELATIVES_PRIORITY) if name == "voice" else None
        schedule = Schedule(self._store, [due_key(name, rank) for rank in PRIORITIES], gate)
        while True:
            lane.wake.clear()
            wait_s = float("inf")
            with contextlib.suppress(StoreError):
                wait_s = await self._start_due(lane, schedule)
            await nap(lane.wake, wait_s)

    async def _start_due(self, lane: Lane, schedule: Schedule) -> float:
        if not (room := lane.throttle.room(self._pace())):
            lane.backlog = True
            return lane.throttle.reopens_in_s(self._pace())
        items, wait_s = await schedule.take(self._clock.read().steady_s, room)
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
        taken: list[Outgoing] = []

        def take(state: IncidentState) -> None:
            send = state.find(send_id)
            ours = sum(other == item for other in self._tasks.values()) > 1
            begun = send and not ours and send_states.begin(state, send)
            taken[:] = [self._wording.word(state, send)] if send and begun else []

        state = await self.incident_store.change(crash_id, take)
        if state is None or state.find(send_id) is None:
            await self._store.zrem(key, reference)
        elif taken:
            await self._attempt(taken[0])
            return
        lane.throttle.finish(reference, self._pace(), throttled=False)
        lane.wake.set()

    async def _attempt(self, outgoing: Outgoing) -> None:
        send, lane = outgoing.send, self._lanes[outgoing.send.channel]
        if send.channel == "sms":
            lane.throttle.charge(segments_of(outgoing.text) - 1)
        outcome = await attempt(
            lane.channel, outgoing, self.incident_store, self._policy.request_timeout_s
        )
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
        def finish(state: IncidentState) -> None:
            if send := state.find(sent.send_id):
                send_states.finish(state, send, sent.attempts, outcome, random.random())

        # To forget the outcome would risk a duplicate, so this outwaits the store.
        while True:
            with contextlib.suppress(StoreError):
                await self.change(sent.crash_id, finish)
                return
            await nap()

    async def _renew_leases(self) -> None:
        while True:
            await asyncio.sleep(send_states.LEASE_S / 4)
            pipe = self._store.pipeline(transaction=False)
            until_s = self._clock.read().steady_s + send_states.LEASE_S
            for key, reference in self._tasks.values():
                pipe.zadd(key, {reference: until_s}, xx=True)
            with contextlib.suppress(StoreError):
                await pipe.execute()

    def _report(self, state: IncidentState) -> None:
        crash_id = state.crash.crash_id
        self._counts["sends_given_up"] += sum(entry.kind == "given_up" for entry in state.timeline)
        if state.status != state.crash.status:
            _log(logging.INFO, crash_id, f"the crash is {state.status}")
        for notice in state.notices:
            _log(logging.ERROR, crash_id, notice.text)


def _log(level: int, crash_id: str, text: str) -> None:
    log.log(level, "%s", text, extra={"crash_id": crash_id})
