"""The notifier as a process: killed at the worst moments, and left to itself."""

import asyncio
import os
import time

import pytest

import crashcall_sandbox as sandbox
from crashcall_lab.benchmarks.pile_up import pile_up
from crashcall_runtime.ports import free_port
from crashcall_sandbox.faults import Fault
from crashcall_sandbox.server import serving
from crashcall_store import incidents
from crashcall_store.crashes import get_crash
from tests.notifier import world
from tests.notifier.world import DRIVER, FAMILY, FIRST, OWNER
from tests.support.processes import run
from tests.support.waiting import eventually


@pytest.fixture
async def provider(store):
    await world.register(store)
    async with serving(port := free_port(), show=lambda _: None) as served:
        served.env = sandbox.environment(port) | {"CRASHCALL_ACKNOWLEDGE_S": "600"}
        yield served


async def crash(store, **fields):
    event = world.crash_at(time.time(), **fields)
    await world.detect(store, event)
    await world.locate(store, event)
    return event.crash_id


def texts(provider):
    return sorted(a.form["To"] for a in provider.arrivals if a.kind == "text")


async def has_status(store, crash_id, status):
    return (await get_crash(store, crash_id)).status == status


async def test_kill_9_in_a_send_and_in_a_retry_wait_loses_nothing(store, provider, processes, env):
    provider.faults.add(Fault(kind="hang", to=FIRST))
    provider.faults.add(Fault(kind="error", to=OWNER))
    notifier = processes.service("notifier", env=env | provider.env)
    crash_id = await crash(store)

    async def at_the_worst_moment():
        states = {(s.address, s.state) for s in await incidents.get_sends(store, crash_id)}
        return states == {(FIRST, "sending"), (OWNER, "pending"), (FAMILY, "sent")}

    await eventually(at_the_worst_moment)
    notifier.kill()
    await asyncio.sleep(0.1)  # the sandbox runs in this loop, and must see the hang-up
    provider.faults.clear()
    notifier.start()
    await eventually(lambda: len(provider.arrivals) >= 5)
    assert texts(provider) == sorted([FAMILY, OWNER, FIRST])
    assert not any(phone in line for line in notifier.lines for phone in (FAMILY, OWNER, FIRST))
    assert not any(provider.env["TWILIO_AUTH_TOKEN"] in line for line in notifier.lines)


async def test_kill_9_in_a_countdown_loses_neither_it_nor_a_cancel(store, provider, processes, env):
    environ = env | provider.env | {"CRASHCALL_COUNTDOWN_S": "4"}
    notifier = processes.service("notifier", env=environ)
    cancelled, kept = [await crash(store, severity="moderate") for _ in range(2)]
    await eventually(lambda: has_status(store, kept, "countdown"))
    notifier.kill()
    await world.act(store, kind="cancel", by="operator-1", crash_id=cancelled)
    ends_s = (await get_crash(store, kept)).countdown_ends.timestamp()
    await eventually(lambda: time.time() > ends_s)
    notifier.start()
    await eventually(lambda: len(texts(provider)) >= 3)
    assert texts(provider) == sorted([FAMILY, OWNER, FIRST])
    assert {send.address for send in await incidents.get_sends(store, cancelled)} == {DRIVER}


async def test_it_outlives_its_store_and_finds_a_provider_that_starts_late(
    store, store_server, processes, env
):
    await world.register(store)
    environ = env | {"CRASHCALL_TWILIO_BASE_URL": f"http://127.0.0.1:{(port := free_port())}"}
    notifier = processes.service("notifier", env=environ)
    await crash(store)
    await eventually(lambda: any("cannot connect" in line for line in notifier.lines))
    store_server.kill()
    store_server.start()
    async with serving(port, show=lambda _: None) as provider:
        await eventually(lambda: len(provider.arrivals) >= 5)
    assert texts(provider) == sorted([FAMILY, OWNER, FIRST])


async def test_alone_and_without_credentials_it_runs_a_sandbox_and_says_so(store, processes, env):
    await world.register(store)
    notifier = processes.service("notifier", env=env)
    await crash(store)
    await eventually(lambda: sum("SEVERE" in line for line in notifier.lines) == 3)
    assert all(line.startswith("NOT SENT") for line in notifier.lines if "Demo driver" in line)
    assert any("NOBODY WILL REALLY BE ALERTED" in line for line in notifier.lines)


def test_credentials_without_a_sender_are_one_clear_line(tmp_path):
    environ = os.environ | {"TWILIO_ACCOUNT_SID": "AC1", "TWILIO_AUTH_TOKEN": "made up"}
    result = run("notifier", env=environ, cwd=tmp_path)
    assert (result.returncode, "set CRASHCALL_TWILIO_FROM" in result.stderr) == (2, True)


async def test_three_notifiers_page_everyone_once_and_reserve_no_ambulance_twice(tmp_path):
    report = await pile_up(tmp_path, crashes=200, calls_per_s=None)
    assert (report.missed, report.duplicated, report.ambulances_reserved) == (0, 0, 200)
