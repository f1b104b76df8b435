"""Serves an HTTP application as one task among a service's others."""

import asyncio
import contextlib
import socket
from collections.abc import Callable, Generator

import uvicorn
from fastapi import FastAPI


class _Server(uvicorn.Server):
    ready: Callable[[], None]

    @contextlib.contextmanager
    def capture_signals(self) -> Generator[None, None, None]:
        yield  # `run_until_stopped` has them

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self.ready()


async def serve_http(app: FastAPI, host: str, port: int, ready: Callable[[], None]) -> None:
    """Sets `app.state.stopping` when it is cancelled, for the requests that wait for news."""
    config = uvicorn.Config(
        app,
        host,
        port,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    server = _Server(config)
    server.ready = ready
    serving = asyncio.create_task(server.serve())
    try:
        await asyncio.shield(serving)
    finally:
        server.should_exit = app.state.stopping = True  # lets the requests in flight finish
        await serving
