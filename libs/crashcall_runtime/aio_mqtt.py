"""MQTT for the asyncio services."""

import asyncio
import logging
import secrets
from collections.abc import Awaitable, Callable

import aiomqtt

from crashcall_runtime.mqtt import KEEPALIVE_S, NO_DELAY, Broker

log = logging.getLogger(__name__)

Handler = Callable[[aiomqtt.Client, str, bytes], Awaitable[None]]


def connect(broker: Broker, name: str) -> aiomqtt.Client:
    """A clean session under a fresh id, so that copies of a service do not evict each other."""
    client = aiomqtt.Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=broker.password,
        identifier=f"crashcall-{name}-{secrets.token_hex(4)}",
        tls_context=broker.tls,
        keepalive=KEEPALIVE_S,
        timeout=5,
        max_inflight_messages=100,
        socket_options=[NO_DELAY],
    )
    client.pending_calls_threshold = 1000
    return client


async def subscribe_forever(
    broker: Broker,
    name: str,
    topic_filter: str,
    handle: Handler,
    subscribed: asyncio.Event | None = None,
    handle_retained: Handler | None = None,
) -> None:
    """Hands over each message, acknowledges it only afterwards, and reconnects without end.

    `handle_retained`, if given, gets the old messages that the broker repeats on subscription.
    """
    while True:
        client = connect(broker, name)
        # aiomqtt would acknowledge before the handler has run.
        client._client.manual_ack_set(True)
        try:
            async with client:
                await client.subscribe(topic_filter, qos=1)
                if subscribed:
                    subscribed.set()
                async for message in client.messages:
                    handler = handle_retained if message.retain and handle_retained else handle
                    await handler(client, message.topic.value, bytes(message.payload))
                    client._client.ack(message.mid, message.qos)
        except aiomqtt.MqttError as error:
            log.warning("no connection to the broker at %s: %s", broker, error)
            await asyncio.sleep(1)
