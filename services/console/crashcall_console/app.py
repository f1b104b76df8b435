"""Puts the routes together. Whether a route needs a token is decided here."""

import asyncio
from collections.abc import Mapping
from importlib.metadata import version
from typing import Protocol

from fastapi import APIRouter, Depends, FastAPI

from crashcall_console import problems
from crashcall_console.api import (
    alarms,
    contacts,
    crashes,
    events,
    exports,
    nearest,
    responders,
    vehicles,
)
from crashcall_console.auth import session
from crashcall_console.auth.guard import Guard
from crashcall_console.callbacks import routes
from crashcall_console.dependencies import reader
from crashcall_console.history.search import History
from crashcall_console.ops import health, metrics
from crashcall_console.page import crash_page, demo, files, past_crashes, phones, watching
from crashcall_console.page.fleet import read_fleet
from crashcall_console.page.open_crashes import read_open_crashes
from crashcall_console.page.snapshot import Snapshot
from crashcall_console.settings import ConsoleSettings
from crashcall_console.setup.directory import DirectoryCache
from crashcall_console.setup.routes import router as setup_router
from crashcall_runtime.settings import Settings
from crashcall_store.connection import Store
from crashcall_store.records.devices import DeviceKind


class DeviceRoutes(Protocol):
    """The ingress's routes, which the command line hands in since no service imports another."""

    app: FastAPI
    kinds: Mapping[str, DeviceKind]

    async def run_forever(self) -> None: ...


def create_app(settings: Settings, store: Store, devices: DeviceRoutes | None = None) -> FastAPI:
    app = FastAPI(
        title="Crashcall",
        version=version("crashcall"),
        description="Any token may read. Only an operator's may change anything.",
        openapi_url=None,  # `files` serves it behind a token
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.store = store
    app.state.device_kinds = devices.kinds if devices else {}
    app.state.stopping = False  # ends the requests that wait for news
    app.state.fleet = Snapshot(lambda: read_fleet(store))
    app.state.open_crashes = Snapshot(lambda: read_open_crashes(store))
    app.state.directory = DirectoryCache(store)
    app.state.history = History(store, app.state.directory)
    app.state.importing = asyncio.Lock()
    app.add_middleware(Guard, settings.section("console", ConsoleSettings).tile_origin)
    problems.answer_failures(app)

    app.include_router(_api())
    app.include_router(_page(settings))
    app.include_router(routes.router)
    app.include_router(health.router)
    app.include_router(metrics.router, dependencies=[Depends(reader)])
    app.include_router(files.router)
    files.mount_files(app)
    if devices:  # each has a secret in its URL, and no token
        app.mount("/in", devices.app)
    return app


def _api() -> APIRouter:
    api = APIRouter(prefix="/api/v1", dependencies=[Depends(reader)], responses=problems.DOCUMENTED)
    for module in (alarms, crashes, events, exports, nearest, vehicles, contacts, responders):
        api.include_router(module.router)
    return api


def _page(settings: Settings) -> APIRouter:
    page = APIRouter(prefix="/page", dependencies=[Depends(reader)], include_in_schema=False)
    page.include_router(session.router)
    for module in (watching, crash_page, past_crashes):
        page.include_router(module.router)
    page.include_router(setup_router)
    if settings.demo:
        page.include_router(demo.router)
    if settings.sandbox:
        page.include_router(phones.router)
    return page
