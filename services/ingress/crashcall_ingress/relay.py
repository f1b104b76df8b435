"""Publishes for devices, and waits until what might be a crash is in the store."""

import asyncio
import contextlib
import logging
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import aiomqtt
from pydantic import ValidationError

from crashcall_runtime import aio_mqtt
from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.unit import Command

log = logging.getLogger(__name__)

AckKey = tuple[str, str | None, int | None, str | None]  # the vehicle; boot and seq, or an id
_Awaited = tuple[AckKey, int]  # with the payload's CRC, as two records may get the same key

_ACK_S = 5.0
_PUBLISHING_AT_ONCE = 64


class Away(Exception):
    """Something that we need is not answering, so the device must keep its message."""


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    ack: AckKey | None = None
    retain: bool = False


class Relay:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._client: aiomqtt.Client | None = None
        self._waiting: defaultdict[AckKey, dict[asyncio.Event, int]] = defaultdict(dict)
        self._turns = asyncio.Semaphore(_PUBLISHING_AT_ONCE)
        self.connected = asyncio.Event()

    async def run_forever(self) -> None:
        while True:
            try:
                async with aio_mqtt.connect(self._broker, "ingress") as client:
                    await client.subscribe(topics.COMMANDS.filter, qos=0)
                    self._client = client
                    self.connected.set()
                    async for message in client.messages:
                        self._hear(message.topic.value, bytes(message.payload))
            except aiomqtt.MqttError as error:
                log.warning("no connection to the broker at %s: %s", self._broker, error)
            self._client = None
            await asyncio.sleep(1)

    async def send(self, messages: Sequence[Outgoing]) -> None:
        """Returns once the broker has them all, and the detector has stored those with an `ack`."""
        acks = {(each.ack, zlib.crc32(each.payload)) for each in messages if each.ack}
        with self._expecting(acks) as stored:
            # What is urgent does not queue behind a fleet's positions.
            async with contextlib.nullcontext() if acks else self._turns:
                for message in messages:
                    await self._publish(message)
            try:
                async with asyncio.timeout(_ACK_S):
                    for event in stored:
                        await event.wait()
            except TimeoutError:
                raise Away("the detector is not answering") from None

    async def _publish(self, message: Outgoing) -> None:
        if self._client is None:
            raise Away("the broker is not answering")
        try:
            await self._client.publish(message.topic, message.payload, 1, message.retain)
        except aiomqtt.MqttError:
            raise Away("the broker is not answering") from None

    @contextlib.contextmanager
    def _expecting(self, acks: set[_Awaited]) -> Iterator[list[asyncio.Event]]:
        events = {ack: asyncio.Event() for ack in acks}
        for (key, crc32), event in events.items():
            self._waiting[key][event] = crc32
        try:
            yield list(events.values())
        finally:
            for (key, _), event in events.items():
                del self._waiting[key][event]
                if not self._waiting[key]:
                    del self._waiting[key]

    def _hear(self, topic: str, payload: bytes) -> None:
        with contextlib.suppress(ValidationError):
            if self._waiting and (command := Command.model_validate_json(payload)).kind == "ack":
                key = (topics.owner_of(topic), command.boot, command.seq, command.id)
                for event, crc32 in self._waiting.get(key, {}).items():
                    if command.crc32 in (None, crc32):  # an old detector has none
                        event.set()
