"""Runs the console: the HTTP server, and the tasks beside it."""

import asyncio
from collections.abc import Callable
from functools import partial

from crashcall_console.app import DeviceRoutes, create_app
from crashcall_console.auth.tokens import create_first_token, sign_in_link
from crashcall_console.ops import upkeep
from crashcall_runtime.http import serve_http
from crashcall_runtime.ports import require_free
from crashcall_runtime.service import announce_ready, run_until_stopped
from crashcall_runtime.settings import Settings
from crashcall_store.connection import Store, connect, connect_sync, wait_for_store
from crashcall_store.counts import Tally, report_forever


def run(settings: Settings, devices_on: Callable[[Store], DeviceRoutes]) -> None:
    require_free(settings.http_port, "CRASHCALL_HTTP_PORT", settings.http_host)
    run_until_stopped(_run(settings, wait_for_store(settings), devices_on))


async def _run(settings: Settings, url: str, devices_on: Callable[[Store], DeviceRoutes]) -> None:
    # Devices have connections of their own, so that a flood of them leaves the dispatcher some.
    async with connect(url) as store, connect(url) as devices_store:
        devices = devices_on(devices_store)
        app = create_app(settings, store, devices)
        _welcome(settings, url)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(report_forever(store, Tally("console")))
            tasks.create_task(upkeep.run_forever(store, settings))
            tasks.create_task(app.state.history.index.keep_forever())
            tasks.create_task(devices.run_forever())
            ready = partial(announce_ready, "console")
            tasks.create_task(serve_http(app, settings.http_host, settings.http_port, ready))


def _welcome(settings: Settings, url: str) -> None:
    with connect_sync(url) as store:
        if secret := create_first_token(store):
            print(f"sign in (shown only once): {sign_in_link(settings, secret)}", flush=True)
