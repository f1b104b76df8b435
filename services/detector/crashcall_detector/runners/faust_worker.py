"""The runner for many machines: a Faust worker, given a share of the vehicles by Kafka.

Suspect frames live in Redis, as with the direct runner, and not in a Faust table: its changelog
is written after the fact, and a unit must not be acknowledged before its frame is safe.
"""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import faust

from crashcall_detector.intake import TICK_S, Intake
from crashcall_detector.runners.kafka_topic import (
    TOPIC,
    TOPIC_HEADER,
    address_of,
    partition_of,
    wait_for_topic,
)
from crashcall_detector.runners.overflow import Overflow
from crashcall_detector.runners.triage import Triage
from crashcall_detector.settings import DetectorSettings
from crashcall_runtime.mqtt import KEEPALIVE_S, Broker
from crashcall_runtime.service import announce_ready
from crashcall_runtime.settings import Settings
from crashcall_store.clock import ServerClock
from crashcall_store.connection import StoreError, SyncStore

log = logging.getLogger(__name__)

T = TypeVar("T")

GROUP = "crashcall-detector"
_BATCH = 100
_GATHER_S = 0.01
# Older messages are stored in longer batches, or units' resends could outrun the worker.
_BEHIND_S = 0.5


class Worker:
    def __init__(self, store: SyncStore, broker: Broker, intake: Intake) -> None:
        self._store = store
        self._intake = intake
        self._clock = ServerClock()
        self._announced = False
        self._partitions = 0
        self._behind = False
        self._overflow = Overflow(store)
        self._triage = Triage(intake, self._overflow)
        self._unhandled: list[Any] = []  # Faust's events, in order
        self._unacked: list[Any] = []
        self._handling = asyncio.Lock()
        self._mqtt = broker.client(f"crashcall-detector-{secrets.token_hex(4)}")
        self._mqtt.max_queued_messages = 10_000
        self._mqtt.connect_async(broker.host, broker.port, KEEPALIVE_S)

    async def run(self, settings: Settings, kafka_url: str) -> None:
        section = settings.section("detector", DetectorSettings)
        self._partitions = await wait_for_topic(kafka_url, section)
        await _stubbornly(partial(self._clock.join_sync, self._store))
        app = _app(kafka_url, settings)
        app.agent(app.topic(TOPIC, allow_empty=True), name="judge")(self._judge)
        app.on_partitions_revoked.connect(self._revoked)
        app.on_partitions_assigned.connect(self._assigned)
        self._mqtt.loop_start()
        try:
            await app.start()
            while not app.should_stop and not app.crashed:
                tick_at_s = time.monotonic() + TICK_S
                while time.monotonic() < tick_at_s:
                    await self._between_messages()
                self._overflow.forget_debts(time.monotonic())
                await _stubbornly(lambda: self._intake.tick(self._clock.read()))
            raise RuntimeError("the Kafka consumer has stopped")
        finally:
            await app.stop()  # leaves the group, so that others take over at once
            self._mqtt.loop_stop()

    async def _judge(self, stream: Any) -> None:
        async for event in stream.noack().events():
            self._unhandled.append(event)
            self._behind = time.time() - event.message.timestamp > _BEHIND_S
            if len(self._unhandled) >= _BATCH:
                await self._handle_batch()

    async def _handle_batch(self) -> None:
        async with self._handling:  # a batch that waits for the store is not overtaken
            events, self._unhandled = self._unhandled, []
            messages, now = list(filter(None, map(_message_of, events))), self._clock.read()
            for topic, payload in self._intake.skim(messages, self._overflow.waiting, now):
                await _stubbornly(partial(self._triage.handle, topic, payload, now))
            self._unacked += events

    async def _between_messages(self) -> None:
        """Handles the messages since the last call, stores all that they need, and acks them."""
        await asyncio.sleep(TICK_S if self._behind else _GATHER_S)
        self._behind = False
        await self._handle_batch()
        await _stubbornly(self._store_and_take_turn)

    def _store_and_take_turn(self) -> None:
        self._overflow.commit()
        self._commit()
        events, self._unacked = self._unacked, []
        for event in events:
            event.ack()
        self._triage.take_turn(self._clock.read(), self._commit, busy=bool(events))

    def _commit(self) -> None:
        for topic, payload in self._intake.commit(self._clock.read()):
            self._mqtt.publish(topic, payload, qos=1)

    def _follow(self, partitions: set[int]) -> None:
        """Takes up what any worker set aside for the vehicles of these partitions."""
        self._overflow.take_up(lambda i: partition_of(i, self._partitions) in partitions)

    async def _revoked(self, *_: object, **__: object) -> None:
        await _stubbornly(partial(self._follow, set()))

    async def _assigned(self, _app: object, partitions: set[Any], **_: object) -> None:
        await _stubbornly(partial(self._follow, {each.partition for each in partitions}))
        self._intake.forget_vehicles()
        log.info("following %d partitions", len(partitions))
        if not self._announced:
            self._announced = True
            announce_ready("detector")


def _message_of(event: Any) -> tuple[str, bytes] | None:
    topic = dict(event.headers or ()).get(TOPIC_HEADER, b"").decode(errors="replace")
    if topic.count("/") == 4:
        return topic, event.message.value or b""
    log.warning("skipped a record in %s that no bridge wrote", TOPIC)
    return None


def _app(kafka_url: str, settings: Settings) -> Any:
    settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    return faust.App(
        GROUP,
        broker=f"kafka://{address_of(kafka_url)}",
        datadir=settings.data_dir / "faust",
        store="memory://",
        key_serializer="raw",
        value_serializer="raw",
        web_enabled=False,  # it would listen on every interface
        topic_disable_leader=True,
        consumer_auto_offset_reset="earliest",
        broker_commit_interval=1,
        broker_heartbeat_interval=1,
        broker_session_timeout=6,  # the least that Kafka allows by default
        broker_max_poll_records=500,
    )


async def _stubbornly(step: Callable[[], T]) -> T:
    while True:
        try:
            return step()
        except StoreError as error:
            log.warning("waiting for the store: %s", error)
            await asyncio.sleep(0.5)
