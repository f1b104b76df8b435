import asyncio

from crashcall_runtime.mqtt import Broker
from crashcall_schemas.topics import ROOT
from crashcall_store import keys
from crashcall_store.incidents import NOTICES
from crashcall_store.outbox import publish_forever, queue_publish
from tests.support.waiting import eventually


async def queue(store, count):
    pipe = store.pipeline()
    for number in range(count):
        queue_publish(pipe, ROOT + "news", f'{{"n": {number}}}')
    await pipe.execute()


async def emptied(store):
    return await store.xlen(keys.OUTBOX) == 0


async def test_two_publishers_send_each_message_in_order(store, broker, listener):
    await queue(store, 200)
    tasks = [asyncio.create_task(publish_forever(store, Broker.at(broker.url))) for _ in range(2)]
    await eventually(lambda: listener.heard("news", n=199))
    await eventually(lambda: emptied(store))
    for task in tasks:
        task.cancel()
    assert list(dict.fromkeys(m["n"] for m in listener.heard("news"))) == list(range(200))


async def test_messages_stay_queued_until_the_broker_is_back(store, broker, caplog):
    broker.kill()
    await queue(store, 3)
    task = asyncio.create_task(publish_forever(store, Broker.at(broker.url)))
    await eventually(lambda: "the outbox is waiting" in caplog.text)
    assert await store.xlen(keys.OUTBOX) == 3
    broker.start()
    await eventually(lambda: emptied(store))
    task.cancel()


async def test_an_entry_that_cannot_be_published_is_set_aside(store, broker, listener):
    await store.xadd(keys.OUTBOX, {"topic": ROOT + "#", "payload": "{}"})
    await store.xadd(keys.OUTBOX, {"payload": "{}"})
    await queue(store, 1)
    publishing = asyncio.create_task(publish_forever(store, Broker.at(broker.url)))
    await eventually(lambda: emptied(store))
    assert listener.wait_for("news") == {"n": 0}
    assert await store.hkeys(NOTICES) == [b"set aside: outbox"]
    assert publishing.cancel()
