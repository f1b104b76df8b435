"""Restore and erasure, on what the real services have written."""

import re
import time

import httpx
import pytest

from crashcall_cli.embedded.servers import embedded_store
from crashcall_runtime.ports import free_port
from crashcall_schemas.base import utc
from crashcall_schemas.registry import Contact, Responder, Vehicle
from crashcall_store import incidents, registry
from crashcall_store.erasure import CrashStillOpen, erase_vehicle
from crashcall_store.incidents import queue_action
from crashcall_store.records.actions import Action
from tests.ops.history import contents
from tests.support.frames import drive, send
from tests.support.processes import run
from tests.support.waiting import eventually, until

FAMILY, CREW = "+12025550120", "+12025550121"


@pytest.fixture
def env(env, processes, sync_store):
    port = free_port()
    processes.service("sandbox", "--port", port, env=env)
    pipe = sync_store.pipeline()
    registry.queue_vehicles(pipe, [Vehicle(vehicle_id="car-77", driver="Demo driver")])
    registry.queue_contacts(pipe, [Contact(vehicle_id="car-77", role="family", phone=FAMILY)])
    station = Responder(responder_id="s1", kind="station", lat=42.51, lon=1.53, phone=CREW)
    registry.queue_responders(pipe, [station])
    pipe.execute()
    return env | {"CRASHCALL_TWILIO_BASE_URL": f"http://127.0.0.1:{port}"}


def reached(env):
    url = env["CRASHCALL_TWILIO_BASE_URL"] + "/sandbox/messages"
    return {message["to"] for message in httpx.get(url, trust_env=False).json()}


def test_a_crash_that_was_backed_up_before_its_alerts_is_alerted_after_a_restore(
    processes, env, listener, store_server, tmp_path
):
    services = [processes.service(name, env=env) for name in ("detector", "locator")]
    send(listener, "car-77", drive(60))
    listener.wait_for("crashes/car-77/located")
    assert run("backup", tmp_path / "backup.zip", env=env).returncode == 0
    for lost in (*services, store_server):
        lost.kill()

    new_store, url = embedded_store(tmp_path / "new")
    processes.start(new_store)
    env |= {"CRASHCALL_REDIS_URL": url}
    assert run("restore", tmp_path / "backup.zip", env=env).returncode == 0
    processes.service("notifier", env=env)
    until(lambda: reached(env) == {FAMILY, CREW})


async def test_nothing_of_an_erased_vehicle_stays_while_the_services_run(
    processes, env, listener, store, sync_store
):
    for name in ("detector", "locator", "notifier"):
        processes.service(name, env=env)
    listener.publish("vehicles/car-77/status", {"online": True})
    send(listener, "car-77", drive(60, seconds=20))
    until(lambda: reached(env) == {FAMILY, CREW})
    crash_id = listener.wait_for("crashes/car-77/detected")["crash_id"]
    close = Action(id="1", kind="close", time=utc(time.time()), by="desk", crash_id=crash_id)
    queue_action(sync_store, close)

    async def erased():
        try:
            return await erase_vehicle(store, "car-77")
        except CrashStillOpen:
            return 0

    assert await eventually(erased) == 1
    until(lambda: not sync_store.zcard(incidents.TIMERS))  # the notifier has let go
    private = re.compile(rf"car-77|Demo driver|{FAMILY[1:]}|42\.5063")
    assert not [
        key for key, value in contents(sync_store).items() if private.search(f"{key}{value}")
    ]
