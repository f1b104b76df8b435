"""Asks the provider after sends whose receipts have not come, and has it hang up calls."""

import asyncio
import contextlib
import logging
import random
from collections.abc import Mapping

from crashcall_notifier.rules import follow_ups
from crashcall_notifier.rules.state import IncidentState
from crashcall_notifier.sending.lanes import Lane, nap
from crashcall_notifier.sending.sender import Sender
from crashcall_notifier.store.schedule import Schedule
from crashcall_store.clock import ServerClock
from crashcall_store.connection import Store, StoreError
from crashcall_store.incidents import FOLLOW_UPS, sends_key
from crashcall_store.records.actions import Receipt
from crashcall_store.records.incidents import ChannelName, Send

log = logging.getLogger(__name__)

_AT_ONCE = 16
_PATIENCE_S = 3.0


class FollowUps:
    def __init__(
        self, store: Store, sender: Sender, lanes: Mapping[ChannelName, Lane], clock: ServerClock
    ) -> None:
        self._store, self._sender, self._lanes, self._clock = store, sender, lanes, clock
        self._recording = asyncio.Lock()  # one at a time, to leave the processor to new crashes

    async def run(self) -> None:
        schedule = Schedule(self._store, [FOLLOW_UPS])
        while True:
            self._sender.call_to_hang_up.clear()
            wait_s = float("inf")
            with contextlib.suppress(StoreError):
                due, wait_s = await schedule.take(self._clock.read().steady_s, _AT_ONCE)
                work = (self._follow_up(reference) for _, reference in due)
                for error in filter(None, await asyncio.gather(*work, return_exceptions=True)):
                    log.warning("a send will be asked after again: %r", error)
            await nap(self._sender.call_to_hang_up, wait_s)

    async def _follow_up(self, reference: str) -> None:
        crash_id, send_id = reference.split("/")
        stored = await self._store.hget(sends_key(crash_id), send_id)
        if stored is None or (asked := Send.model_validate_json(stored)).check_s is None:
            await self._store.zrem(FOLLOW_UPS, reference)
            return
        receipt = await self._ask(asked)

        def record(state: IncidentState) -> None:
            send = state.find(send_id)
            if send and (send.attempts, send.hang_up) == (asked.attempts, asked.hang_up):
                follow_ups.on_answer(state, send, receipt, random.random())

        async with self._recording:
            await self._sender.change(crash_id, record)

    async def _ask(self, send: Send) -> Receipt | None:
        with contextlib.suppress(Exception):  # however it fails, it is tried a few more times
            async with asyncio.timeout(_PATIENCE_S):
                return await self._lanes[send.channel].channel.follow_up(send)
        return None
