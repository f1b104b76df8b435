import time

import pytest

from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.base import utc
from crashcall_schemas.events import Rejected
from crashcall_schemas.registry import Contact, Vehicle
from crashcall_schemas.unit import Command
from crashcall_store import incidents, keys, registry
from crashcall_store.counts import Tally
from crashcall_store.erasure import CrashStillOpen, erase_vehicle, forget_status
from crashcall_store.incidents import queue_action
from crashcall_store.outbox import queue_command
from crashcall_store.records.actions import Action
from tests.ops.history import add_crash, contents
from tests.support.listener import Listener
from tests.support.waiting import eventually

NOW = utc(time.time())


def add_vehicle(store, vehicle_id, crash_id, driver):
    add_crash(store, crash_id, vehicle_id, NOW.timestamp())
    pipe, tally = store.pipeline(), Tally("detector")
    registry.queue_vehicles(pipe, [Vehicle(vehicle_id=vehicle_id, driver=driver)])
    family = Contact(vehicle_id=vehicle_id, role="family", name=driver, phone="+12025550101")
    registry.queue_contacts(pipe, [family])
    pipe.hset(keys.SIGHTINGS, vehicle_id, "{}").hset(keys.UNIT_STATUS, vehicle_id, "{}")
    pipe.set(keys.vehicle_part(vehicle_id, "calibration"), driver)
    pipe.rpush(incidents.timeline_key(crash_id), driver)
    queue_action(pipe, Action(id="1", kind="cancel", time=NOW, by="cab", vehicle_id=vehicle_id))
    queue_action(pipe, Action(id="2", kind="close", time=NOW, by=driver, crash_id=crash_id))
    queue_command(pipe, vehicle_id, Command(kind="closed"))
    refused = {"topic": vehicle_id, "reason": "r", "size_bytes": 1, "service": "detector"}
    tally.reject(Rejected(time=NOW, vehicle_id=vehicle_id, **refused))
    tally.queue_report(pipe, 0)
    pipe.execute()


async def test_erasure_leaves_the_store_as_if_only_the_other_vehicle_had_existed(store, sync_store):
    add_vehicle(sync_store, "car-10", "c10", "Kept driver")
    before = contents(sync_store)
    add_vehicle(sync_store, "car-1", "c1", "Erased driver")

    assert await erase_vehicle(store, "car-1") == 1

    after = contents(sync_store)
    assert after.pop(incidents.TIMERS) == [(b"c1", 0)]  # tells the notifier to let go
    assert {name.decode() for name, _ in after.pop(keys.ERASED)} == {"c1", keys.digest("car-1")}
    del after[keys.ERASURES]
    for counter in (keys.COUNTS, keys.REGISTRY_REVISION):
        del before[counter], after[counter]
    assert after == before


async def test_erasure_reaches_the_stores_files(store, sync_store, tmp_path):
    def on_disk():
        try:
            files = (tmp_path / "data/store/appendonlydir").iterdir()
            return b"Erased driver" in b"".join(file.read_bytes() for file in files)
        except FileNotFoundError:  # in the middle of the rewrite
            return True

    add_vehicle(sync_store, "car-1", "c1", "Erased driver")
    assert on_disk()
    await erase_vehicle(store, "car-1")
    await eventually(lambda: not on_disk())


async def test_a_vehicle_with_an_open_crash_is_not_erased(store, sync_store):
    add_vehicle(sync_store, "car-1", "c1", "Driver")
    add_crash(sync_store, "c2", "car-1", NOW.timestamp(), status="notified")
    before = contents(sync_store)
    with pytest.raises(CrashStillOpen, match="c2"):
        await erase_vehicle(store, "car-1")
    assert contents(sync_store) == before


async def test_erasure_waits_until_the_ambulance_is_stood_down(store, sync_store):
    add_crash(sync_store, "c1", "car-1", NOW.timestamp(), status="cancelled")
    to = {"channel": "sms", "address": "+12025550102", "to": {"role": "crew"}}
    send = incidents.Send(
        send_id="1", crash_id="c1", purpose="stand_down", created=NOW, updated=NOW, **to
    )
    sync_store.hset(incidents.sends_key("c1"), "1", send.model_dump_json())
    with pytest.raises(CrashStillOpen, match="stand-down"):
        await erase_vehicle(store, "car-1")

    send.state = "sent"
    sync_store.hset(incidents.sends_key("c1"), "1", send.model_dump_json())
    assert await erase_vehicle(store, "car-1") == 1


async def test_a_wildcard_is_not_a_vehicle(store):
    with pytest.raises(UserError, match="vehicle_id"):
        await erase_vehicle(store, "*")


async def test_the_broker_forgets_an_erased_vehicles_status(broker, listener):
    for vehicle_id in ("car-1", "car-2"):
        listener.publish(f"vehicles/{vehicle_id}/status", {"online": False}, retain=True)
    await forget_status(Broker.at(broker.url), "car-1")
    with Listener(broker.url) as newcomer:
        newcomer.publish("end", {})
        newcomer.wait_for("end")
        assert len(newcomer.raw("vehicles/+/status")) == 1
        assert newcomer.raw("vehicles/car-2/status")
