"""Runs the console: the HTTP server, and the tasks beside it."""

import asyncio
import contextlib
import socket
from collections.abc import Generator

import uvicorn
from fastapi import FastAPI

from crashcall_console.app import create_app
from crashcall_console.auth.tokens import create_first_token, sign_in_link
from crashcall_console.ops import upkeep
from crashcall_runtime.ports import require_free
from crashcall_runtime.service import announce_ready, run_until_stopped
from crashcall_runtime.settings import Settings
from crashcall_store.connection import connect, connect_sync, wait_for_store
from crashcall_store.counts import Tally, report_forever


def run(settings: Settings) -> None:
    require_free(settings.http_port, "CRASHCALL_HTTP_PORT", settings.http_host)
    run_until_stopped(_run(settings, wait_for_store(settings)))


async def _run(settings: Settings, url: str) -> None:
    async with connect(url) as store:
        app = create_app(settings, store)
        _welcome(settings, url)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(report_forever(store, Tally("console")))
            tasks.create_task(upkeep.run_forever(store, settings))
            tasks.create_task(_serve(app, settings))


def _welcome(settings: Settings, url: str) -> None:
    with connect_sync(url) as store:
        if secret := create_first_token(store):
            print(f"sign in (shown only once): {sign_in_link(settings, secret)}", flush=True)


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Generator[None, None, None]:
        yield  # `run_until_stopped` has them

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        announce_ready("console")


async def _serve(app: FastAPI, settings: Settings) -> None:
    config = uvicorn.Config(
        app,
        settings.http_host,
        settings.http_port,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    server = _Server(config)
    serving = asyncio.create_task(server.serve())
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = app.state.stopping = True  # lets the requests in flight finish
        await serving
