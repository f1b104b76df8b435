"""The runner for one machine: straight off MQTT."""

import contextlib
import gc
import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from crashcall_detector.intake import HELD_POLL_S, SUBSCRIPTIONS, TICK_S, Intake
from crashcall_detector.runners.inbox import Inbox, Received
from crashcall_detector.runners.overflow import Overflow
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.service import announce_ready
from crashcall_schemas import topics
from crashcall_schemas.limits import MAX_FRAME_BYTES
from crashcall_store import keys
from crashcall_store.clock import ServerClock
from crashcall_store.connection import StoreError, SyncStore
from crashcall_store.lease import Lease

log = logging.getLogger(__name__)

T = TypeVar("T")

CLIENT_ID = "crashcall-detector"
LEASE_S = 2.0  # one works at a time; further copies stand by
_TURN_S = 0.003  # how long set-aside messages may keep live ones waiting
_BUSY_TURN_EVERY_S = 0.05
_COLLECT_EVERY = 100  # messages


class DirectRunner:
    def __init__(self, store: SyncStore, broker: Broker, intake: Intake) -> None:
        self._store = store
        self._intake = intake
        self._clock = ServerClock()
        self._inbox = Inbox(broker, CLIENT_ID, SUBSCRIPTIONS)
        self._lease = Lease(store, keys.DETECTOR_LEASE, LEASE_S)
        self._announced = False
        self._uncollected = 0

    def run(self) -> None:
        # An older generation holds the whole fleet, and a crash would wait while it is walked.
        gc.set_threshold(2000, 100_000, 10)
        try:
            while True:
                self._stand_by()
                _stubbornly(partial(self._clock.join_sync, self._store))
                self._work(_stubbornly(lambda: Overflow(self._store)))
                log.warning("another detector has taken over")
                self._inbox.close()
                self._intake.forget_vehicles()
        finally:
            self._inbox.close()
            with contextlib.suppress(StoreError):
                self._lease.release()

    def _stand_by(self) -> None:
        # Only a lease that is being renewed outlasts this; that of a killed detector lapses.
        alive_at_s = time.monotonic() + LEASE_S + 1
        while not _stubbornly(self._lease.hold):
            if time.monotonic() > alive_at_s and not self._announced:
                log.info("another detector is working; standing by")
                self._announce()
            self._intake.tally.report_if_due(self._store, time.time())
            time.sleep(0.1)

    def _work(self, overflow: Overflow) -> None:
        """Until the lease is lost."""
        tick_at_s = turn_at_s = 0.0
        chores: Iterator[None] | None = None
        while True:
            wait_s = HELD_POLL_S if self._intake.held else TICK_S
            messages = self._inbox.read(0 if overflow.waiting or chores else wait_s)
            if self._inbox.subscribed and not self._announced:
                self._announce()
            self._handle(messages, overflow)
            _stubbornly(overflow.commit)
            self._commit()
            self._inbox.acknowledge(messages)
            self._collect_garbage(len(messages))
            clock_s = time.monotonic()
            try:
                if overflow.waiting and (not messages or clock_s >= turn_at_s):
                    turn_at_s = clock_s + _BUSY_TURN_EVERY_S
                    self._take_turn(overflow)
                if clock_s >= tick_at_s:
                    tick_at_s = clock_s + TICK_S
                    if not self._lease.hold():
                        return
                    overflow.forget_debts(clock_s)
                    chores = chores or self._intake.chores(self._clock.read())
                elif chores and next(chores, "done"):
                    chores = None
            except StoreError as error:
                _wait_for_store(error)

    def _handle(self, messages: list[Received], overflow: Overflow) -> None:
        now, began_s = self._clock.read(), time.monotonic()
        for topic, payload, _, _ in messages:
            vehicle_id = topics.owner_of(topic)
            if vehicle_id in overflow.waiting and len(payload) <= MAX_FRAME_BYTES:
                if overflow.set_aside(topic, payload):
                    self._intake.tally.counts["set_aside"] += 1
                else:
                    reason = "this unit is flooding, and there is no room for more"
                    self._intake.replies.reject(topic, len(payload), reason, now.now_s)
                began_s = time.monotonic()
                continue
            try:
                self._intake.handle(topic, payload, now)
            except StoreError:
                _stubbornly(partial(self._intake.handle, topic, payload, now))
                began_s = time.monotonic()  # an outage is not the vehicle's doing
            ended_s = time.monotonic()
            overflow.charge(vehicle_id, ended_s - began_s, ended_s)
            began_s = ended_s

    def _take_turn(self, overflow: Overflow) -> None:
        vehicle_id, messages = overflow.next_turn()
        handled = []
        until_s = time.monotonic() + _TURN_S
        for topic, payload in messages:
            self._intake.handle(topic, payload, self._clock.read())
            handled.append((topic, payload))
            if time.monotonic() > until_s:
                break
        self._commit()
        overflow.done(vehicle_id, handled)

    def _collect_garbage(self, messages: int) -> None:
        """Often, while the new frames are few and still in the processor's cache."""
        self._uncollected += messages
        if self._uncollected >= _COLLECT_EVERY:
            self._uncollected = 0
            gc.collect(0)

    def _commit(self) -> None:
        self._inbox.publish(_stubbornly(lambda: self._intake.commit(self._clock.read())))

    def _announce(self) -> None:
        self._announced = True
        announce_ready("detector")


def _stubbornly(step: Callable[[], T]) -> T:
    """While the store is away nothing is acknowledged, so the broker keeps what comes."""
    while True:
        try:
            return step()
        except StoreError as error:
            _wait_for_store(error)


def _wait_for_store(error: Exception) -> None:
    log.warning("waiting for the store: %s", error)
    time.sleep(0.5)
