"""Serves the sandbox."""

import contextlib
from collections.abc import AsyncIterator, Callable

import aiohttp
from aiohttp import web

from crashcall_lab.sandbox.provider import Provider
from crashcall_lab.sandbox.side_door import SideDoor


def _print(line: str) -> None:
    print(line, flush=True)


@contextlib.asynccontextmanager
async def serving(port: int, show: Callable[[str], None] = _print) -> AsyncIterator[Provider]:
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=15)) as session:
        provider = Provider(session, show)
        app = web.Application()
        app.add_routes(provider.routes() + SideDoor(provider).routes())
        runner = web.AppRunner(
            app, access_log=None, handler_cancellation=True, shutdown_timeout=0.1
        )
        await runner.setup()
        try:
            await web.TCPSite(runner, "127.0.0.1", port, backlog=1024).start()
            yield provider
        finally:
            await runner.cleanup()
