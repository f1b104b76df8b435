"""The MQTT outbox: messages are queued with the change that they announce, and published later."""

import asyncio
import logging
import threading

import aiomqtt

from crashcall_runtime.aio_mqtt import connect
from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.unit import Command
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store, StoreError
from crashcall_store.connection import connect as connect_store
from crashcall_store.lease import Lease
from crashcall_store.set_aside import set_aside
from crashcall_store.streams import Fields

log = logging.getLogger(__name__)

_LEASE_S = 3.0
_BATCH = 256
# A crash's first events then leave together, and do not compete with its alerts for the store.
_LINGER_S = 0.03


def queue_publish(pipe: Pipe, topic: str, payload: str | bytes) -> None:
    pipe.xadd(keys.OUTBOX, {"topic": topic, "payload": payload})


def queue_command(pipe: Pipe, vehicle_id: str, command: Command) -> None:
    queue_publish(pipe, topics.COMMANDS.of(vehicle_id), command.model_dump_json(exclude_none=True))


async def publish_forever(store: Store, broker: Broker) -> None:
    """Empties the outbox. Any service may run this; a lease picks one, to keep the order."""
    lease = Lease(store, keys.OUTBOX_LEASE, _LEASE_S)
    while True:
        try:
            async with connect(broker, "outbox") as client, asyncio.TaskGroup() as tasks:
                tasks.create_task(_publish(store, client, lease))
                # Nothing is subscribed, so this only ever raises: at once if the broker goes away.
                await anext(client.messages)
        except* (aiomqtt.MqttError, StoreError) as errors:
            log.warning("the outbox is waiting: %s", errors.exceptions[0])
            await asyncio.sleep(1)


def publish_in_background(store_url: str, broker: Broker) -> None:
    """For a service whose main thread has no event loop to spare."""
    publishing = publish_forever(connect_store(store_url), broker)
    threading.Thread(target=asyncio.run, args=(publishing,), name="outbox", daemon=True).start()


async def _publish(store: Store, client: aiomqtt.Client, lease: Lease) -> None:
    clock = asyncio.get_running_loop().time
    renew_at = 0.0
    while True:
        if clock() >= renew_at:
            if not await lease.hold():
                await asyncio.sleep(0.5)
                continue
            renew_at = clock() + 1
        if not await store.xread({keys.OUTBOX: "0"}, count=1, block=1000):
            continue
        await asyncio.sleep(_LINGER_S)
        if entries := await store.xrange(keys.OUTBOX, count=_BATCH):
            await asyncio.gather(*(_publish_one(store, client, *entry) for entry in entries))
            await store.xdel(keys.OUTBOX, *(entry_id for entry_id, _ in entries))


async def _publish_one(
    store: Store, client: aiomqtt.Client, entry_id: bytes, entry: Fields
) -> None:
    try:
        await client.publish(entry[b"topic"].decode(), entry[b"payload"], qos=1)
    except (KeyError, ValueError):
        await set_aside(store, keys.OUTBOX, "outbox", entry_id, entry)
