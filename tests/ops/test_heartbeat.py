import asyncio
import time
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from crashcall_console.ops import upkeep
from crashcall_console.ops.heartbeat import send_heartbeat
from crashcall_runtime.settings import Settings, load_settings
from crashcall_store import alerting, keys
from crashcall_store.health import SERVICES
from crashcall_store.incidents import get_notices
from tests.support.waiting import eventually


@pytest.fixture
async def watcher():
    seen = SimpleNamespace(beats=[], status=200)

    async def note(request):
        seen.beats.append(request.path_qs)
        return web.Response(status=seen.status)

    app = web.Application()
    app.router.add_get("/ping/s3cret/", note)
    async with TestServer(app, host="127.0.0.1") as seen.server:
        seen.url = str(seen.server.make_url("/ping/s3cret/?status=up"))
        yield seen


@pytest.fixture
def healthy(sync_store):
    sync_store.hset(keys.HEARTBEATS, mapping=dict.fromkeys((*SERVICES, "canary"), time.time()))
    alerting.queue_start(sync_store, False)
    return sync_store


async def test_the_console_beats_again_and_again_while_all_is_well(store, healthy, watcher, env):
    variables = {"CRASHCALL_CONSOLE_HEARTBEAT_URL": watcher.url, "CRASHCALL_CANARY_S": "0.1"}
    task = asyncio.create_task(upkeep.run_forever(store, load_settings(environ=env | variables)))
    await eventually(lambda: len(watcher.beats) >= 2)
    task.cancel()
    assert set(watcher.beats) == {"/ping/s3cret/?status=up"}


FAULTS = {
    "no canary yet": lambda store: store.hdel(keys.HEARTBEATS, "canary"),
    "a silent notifier": lambda store: store.hset(keys.HEARTBEATS, "notifier", 0),
    "only the sandbox": lambda store: alerting.queue_start(store, True),
    "a refused account": lambda store: alerting.queue_refusal(store, "sms", "It is suspended."),
    "a full store": lambda store: store.config_set("maxmemory", 1),
}


@pytest.mark.parametrize("fault", FAULTS)
async def test_there_is_no_beat_while_a_crash_could_go_unheard(store, healthy, watcher, fault):
    await send_heartbeat(store, Settings(), watcher.url)
    FAULTS[fault](healthy)
    await send_heartbeat(store, Settings(), watcher.url)
    assert len(watcher.beats) == 1


async def test_there_is_no_beat_with_the_canary_off(store, healthy, watcher, caplog):
    await send_heartbeat(store, Settings(canary_s=0), watcher.url)
    assert (watcher.beats, "the canary is off" in caplog.text) == ([], True)


async def test_a_beat_that_does_not_arrive_is_a_notice_without_the_url(
    store, healthy, watcher, caplog
):
    async def notices():
        await send_heartbeat(store, Settings(), watcher.url)
        return " ".join(notice.text for notice in await get_notices(store))

    watcher.status = 404
    assert "answered 404" in await notices()
    watcher.status = 200
    assert await notices() == ""
    await watcher.server.close()
    assert "does not answer" in await notices()
    assert "s3cret" not in caplog.text + await notices()
