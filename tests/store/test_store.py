import asyncio

import pytest

from crashcall_runtime.aio_mqtt import subscribe_forever
from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import check_store
from crashcall_store.crashes import change_crash, get_crash
from tests.support.waiting import eventually


def test_a_store_from_a_newer_release_is_refused(store_server, sync_store):
    check_store(store_server.url)
    assert sync_store.get(keys.FORMAT) == b"1"
    sync_store.set(keys.FORMAT, 2)
    with pytest.raises(UserError, match="holds format 2"):
        check_store(store_server.url)


async def test_changes_made_at_once_all_count_and_each_is_streamed_and_queued(store):
    first = CrashEvent(crash_id="c", vehicle_id="v", time=utc(0), severity="minor", impacts=0)

    def one_more(crash):
        crash = crash or first
        return "updated", crash.model_copy(update={"impacts": crash.impacts + 1})

    await asyncio.gather(*(change_crash(store, "c", "detector", one_more) for _ in range(20)))
    crash = await get_crash(store, "c")
    assert (crash.impacts, crash.revision) == (20, 20)
    assert (await store.xlen(keys.EVENTS), await store.xlen(keys.OUTBOX)) == (20, 20)


async def test_an_mqtt_message_is_acknowledged_only_after_its_handler(
    broker, listener, monkeypatch
):
    steps, subscribed = [], asyncio.Event()
    send_puback = type(listener.client)._send_puback

    def noting(client, mid):
        if client is not listener.client:
            steps.append("acknowledged")
        return send_puback(client, mid)

    async def handle(_client, _topic, _payload):
        await asyncio.sleep(0.05)
        steps.append("handled")

    monkeypatch.setattr(type(listener.client), "_send_puback", noting)
    task = asyncio.create_task(
        subscribe_forever(Broker.at(broker.url), "t", "#", handle, subscribed)
    )
    await subscribed.wait()
    listener.publish("news", b"1")
    await eventually(lambda: len(steps) == 2)
    task.cancel()
    assert steps == ["handled", "acknowledged"]
