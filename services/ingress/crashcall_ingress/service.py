"""Runs the ingress. It keeps nothing of its own, so any number can run."""

import asyncio
import contextlib
import logging
import resource

from fastapi import FastAPI

from crashcall_ingress.intake import Intake
from crashcall_ingress.trackers import TcpTrackers, UdpTrackers
from crashcall_ingress.web import Web
from crashcall_runtime.errors import UserError
from crashcall_runtime.http import serve_http
from crashcall_runtime.ports import require_free
from crashcall_runtime.service import announce_ready
from crashcall_runtime.settings import Settings
from crashcall_store import devices
from crashcall_store.connection import Store, StoreError, connect

log = logging.getLogger(__name__)

_SPARE_FILES = 256
_BACKLOG = 4096  # a fleet comes back all at once after a restart


async def serve(settings: Settings, url: str) -> None:
    async with connect(url) as store, contextlib.AsyncExitStack() as stack:
        intake = Intake(store, settings)
        options = intake.options
        if options.http_port:
            require_free(options.http_port, "CRASHCALL_INGRESS_HTTP_PORT", settings.http_host)
        if settings.tracker_port:
            await _listen(stack, intake, settings.tracker_host, settings.tracker_port)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(intake.run_forever())
            if settings.tracker_port and options.public_port != 0:
                tasks.create_task(_advertise(store, options.public_port or settings.tracker_port))
            if options.http_port:
                app, serving = FastAPI(openapi_url=None), asyncio.Event()
                app.mount("/in", Web(intake).app)
                tasks.create_task(
                    serve_http(app, settings.http_host, options.http_port, serving.set)
                )
                await serving.wait()
            await intake.relay.connected.wait()
            announce_ready("ingress")


async def _listen(stack: contextlib.AsyncExitStack, intake: Intake, host: str, port: int) -> None:
    require_free(port, "CRASHCALL_TRACKER_PORT", host)
    trackers = TcpTrackers(intake, _room_for(intake.options.max_connections))
    server = await asyncio.start_server(trackers.serve, host, port, backlog=_BACKLOG)
    stack.callback(server.close)
    try:
        udp, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: UdpTrackers(intake), (host, port)
        )
    except OSError as error:
        cause = f"UDP port {port} on {host} cannot be used ({error.strerror})"
        raise UserError(f"{cause}: set CRASHCALL_TRACKER_PORT to another") from None
    stack.callback(udp.close)
    log.info("trackers connect to port %d on %s", port, host)


def _room_for(connections: int) -> int:
    """As many as the system lets this process keep open."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = connections + _SPARE_FILES
    with contextlib.suppress(ValueError, OSError):
        most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
        soft = max(soft, most)
    if soft < wanted:
        log.info("the limit on open files leaves room for %d trackers", soft - _SPARE_FILES)
    return max(1, min(connections, soft - _SPARE_FILES))


async def _advertise(store: Store, port: int) -> None:
    """So that `crashcall connect` knows the port, whatever its own settings are."""
    while True:
        with contextlib.suppress(StoreError):
            await store.set(devices.TRACKER_PORT, port, ex=30)
        await asyncio.sleep(10)
