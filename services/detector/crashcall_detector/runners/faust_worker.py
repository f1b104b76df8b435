"""The runner for many machines: a Faust worker, given a share of the vehicles by Kafka.

Suspect frames live in Redis, as with the direct runner, and not in a Faust table: its changelog
is written after the fact, and a unit must not be acknowledged before its frame is safe.
"""

import asyncio
import logging
import secrets
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import faust

from crashcall_detector.intake import HELD_POLL_S, TICK_S, Intake
from crashcall_detector.runners.kafka_topic import TOPIC, TOPIC_HEADER, address_of, wait_for_topic
from crashcall_detector.settings import DetectorSettings
from crashcall_runtime.mqtt import KEEPALIVE_S, Broker
from crashcall_runtime.service import announce_ready
from crashcall_runtime.settings import Settings
from crashcall_store.clock import ServerClock
from crashcall_store.connection import StoreError, SyncStore

log = logging.getLogger(__name__)

T = TypeVar("T")

GROUP = "crashcall-detector"


class Worker:
    def __init__(self, store: SyncStore, broker: Broker, intake: Intake) -> None:
        self._store = store
        self._intake = intake
        self._clock = ServerClock()
        self._announced = False
        self._mqtt = broker.client(f"crashcall-detector-{secrets.token_hex(4)}")
        self._mqtt.max_queued_messages = 10_000
        self._mqtt.connect_async(broker.host, broker.port, KEEPALIVE_S)

    async def run(self, settings: Settings, kafka_url: str) -> None:
        await wait_for_topic(kafka_url, settings.section("detector", DetectorSettings))
        await _stubbornly(partial(self._clock.join_sync, self._store))
        app = _app(kafka_url, settings)
        app.agent(app.topic(TOPIC, allow_empty=True), name="judge")(self._judge)
        app.on_partitions_assigned.connect(self._assigned)
        self._mqtt.loop_start()
        try:
            await app.start()
            while not app.should_stop and not app.crashed:
                for _ in range(round(TICK_S / HELD_POLL_S)):
                    await asyncio.sleep(HELD_POLL_S)
                    await self._commit()
                await _stubbornly(lambda: self._intake.tick(self._clock.read()))
            raise RuntimeError("the Kafka consumer has stopped")
        finally:
            await app.stop()  # leaves the group, so that others take over at once
            self._mqtt.loop_stop()

    async def _judge(self, stream: Any) -> None:
        # Faust commits a message's offset only after the loop has come round for the next.
        async for event in stream.events():
            topic = dict(event.headers or ()).get(TOPIC_HEADER, b"").decode(errors="replace")
            if topic.count("/") != 4:
                log.warning("skipped a record in %s that no bridge wrote", TOPIC)
                continue
            payload = event.message.value or b""
            await _stubbornly(partial(self._intake.handle, topic, payload, self._clock.read()))
            await self._commit()

    async def _commit(self) -> None:
        for topic, payload in await _stubbornly(lambda: self._intake.commit(self._clock.read())):
            self._mqtt.publish(topic, payload, qos=1)

    async def _assigned(self, _app: object, partitions: set[object], **_: object) -> None:
        self._intake.forget_vehicles()
        log.info("following %d partitions", len(partitions))
        if not self._announced:
            self._announced = True
            announce_ready("detector")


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
