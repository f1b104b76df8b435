"""Moves what units say from MQTT to Kafka, and acknowledges a message only once it is written."""

import asyncio
import contextlib
import logging
import time

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

from crashcall_detector.intake import SUBSCRIPTIONS
from crashcall_detector.replies import Replies
from crashcall_detector.runners.handover import take_over
from crashcall_detector.runners.inbox import Inbox, Received
from crashcall_detector.runners.kafka_topic import TOPIC, TOPIC_HEADER, address_of, wait_for_topic
from crashcall_detector.settings import DetectorSettings
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.service import announce_ready
from crashcall_runtime.settings import Settings
from crashcall_schemas import topics
from crashcall_schemas.limits import MAX_FRAME_BYTES
from crashcall_store.connection import connect
from crashcall_store.counts import Tally, report_forever

log = logging.getLogger(__name__)


async def run_bridge(settings: Settings, kafka_url: str, name: str, share: str | None) -> None:
    await wait_for_topic(kafka_url, settings.section("detector", DetectorSettings))
    filters = [f"$share/{share}/{f}" if share else f for f in SUBSCRIPTIONS]
    inbox = Inbox(Broker.of(settings), f"crashcall-bridge-{name}", filters)
    tally = Tally("bridge")
    replies = Replies(tally)
    announced = False
    async with contextlib.AsyncExitStack() as stack:
        producer = AIOKafkaProducer(bootstrap_servers=address_of(kafka_url), acks="all")
        await stack.enter_async_context(producer)
        store = connect(settings.redis_url) if settings.redis_url else None
        if store:  # the bridge works without it
            stack.callback(asyncio.create_task(report_forever(store, tally)).cancel)

        async def forward(messages: list[Received]) -> None:
            await _write(producer, [(t, p) for t, p, _, _ in messages if _fits(t, p, replies)])

        while True:
            messages = await asyncio.to_thread(inbox.read, 0.25)
            if inbox.subscribed and not announced:
                announced = True
                announce_ready("bridge")
                handover = take_over(Broker.of(settings), store, forward)
                stack.callback(asyncio.create_task(handover).cancel)
            await forward(messages)
            inbox.publish(replies.take())
            inbox.acknowledge(messages)
            tally.counts["bridged"] += len(messages)


def _fits(topic: str, payload: bytes, replies: Replies) -> bool:
    """Kafka would refuse a huge message for ever, and so block all behind it."""
    if len(payload) > MAX_FRAME_BYTES:
        reason = f"{len(payload)} bytes is over the limit of {MAX_FRAME_BYTES}"
        replies.reject(topic, len(payload), reason, time.time())
    return len(payload) <= MAX_FRAME_BYTES


async def _write(producer: AIOKafkaProducer, messages: list[tuple[str, bytes]]) -> None:
    while True:
        try:
            return await _write_once(producer, messages)
        except KafkaError as error:
            log.warning("waiting for Kafka: %r", error)
            await asyncio.sleep(1)


async def _write_once(producer: AIOKafkaProducer, messages: list[tuple[str, bytes]]) -> None:
    writes = []
    try:
        for message in messages:
            writes.append(await _send(producer, *message))
        await asyncio.gather(*writes)
    finally:
        for write in writes:
            if not write.cancel() and not write.cancelled():
                write.exception()  # or asyncio would log each failure that nobody has read


async def _send(producer: AIOKafkaProducer, topic: str, payload: bytes) -> asyncio.Future[object]:
    key, headers = topics.owner_of(topic).encode(), [(TOPIC_HEADER, topic.encode())]
    written: asyncio.Future[object] = await producer.send(TOPIC, payload, key, headers=headers)
    return written
