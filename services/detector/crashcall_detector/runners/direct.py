"""The runner for one machine: straight off MQTT."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from crashcall_detector.intake import HELD_POLL_S, SUBSCRIPTIONS, TICK_S, Intake
from crashcall_detector.runners.garbage import Collector
from crashcall_detector.runners.inbox import BATCH, Inbox, Received
from crashcall_detector.runners.overflow import Overflow
from crashcall_detector.runners.triage import Triage
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.service import announce_ready
from crashcall_store import keys
from crashcall_store.clock import ServerClock
from crashcall_store.connection import StoreError, SyncStore
from crashcall_store.lease import Lease

log = logging.getLogger(__name__)

T = TypeVar("T")

CLIENT_ID = "crashcall-detector"
LEASE_S = 2.0  # one works at a time; further copies stand by


class DirectRunner:
    def __init__(self, store: SyncStore, broker: Broker, intake: Intake) -> None:
        self._store = store
        self._intake = intake
        self._clock = ServerClock()
        self._inbox = Inbox(broker, CLIENT_ID, SUBSCRIPTIONS)
        self._lease = Lease(store, keys.DETECTOR_LEASE, LEASE_S)
        self._overflow = Overflow(store)
        self._triage = Triage(intake, self._overflow)
        self._announced = False
        self._garbage = Collector()

    def run(self) -> None:
        try:
            while True:
                self._stand_by()
                _stubbornly(partial(self._clock.join_sync, self._store))
                _stubbornly(self._overflow.take_up)
                self._work()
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

    def _work(self) -> None:
        """Until the lease is lost."""
        overflow, tick_at_s = self._overflow, 0.0
        full_reads = 0  # since the last tick, less those that were not full
        chores: Iterator[None] | None = None
        while True:
            wait_s = HELD_POLL_S if self._intake.held else TICK_S
            messages = self._inbox.read(0 if overflow.waiting or chores else wait_s)
            if self._inbox.subscribed and not self._announced:
                self._announce()
            full_reads += 1 if len(messages) >= BATCH else -1
            self._handle(messages)
            _stubbornly(overflow.commit)
            self._commit()
            self._inbox.acknowledge(messages)
            self._garbage.after(len(messages))
            clock_s = time.monotonic()
            try:
                self._triage.take_turn(self._clock.read(), self._commit, busy=bool(messages))
                if clock_s >= tick_at_s:
                    tick_at_s = clock_s + TICK_S
                    if not self._lease.hold():
                        return
                    overflow.forget_debts(clock_s)
                    behind, full_reads = full_reads > 0, 0
                    chores = chores or self._intake.chores(self._clock.read(), behind=behind)
                elif chores and next(chores, "done"):
                    chores = None
            except StoreError as error:
                _wait_for_store(error)

    def _handle(self, messages: list[Received]) -> None:
        now = self._clock.read()
        for topic, payload, _, _ in self._intake.skim(messages, self._overflow.waiting, now):
            _stubbornly(partial(self._triage.handle, topic, payload, now))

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
