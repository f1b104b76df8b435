"""Puts the routes together."""

from importlib.metadata import version

from fastapi import FastAPI

from crashcall_console import health, metrics
from crashcall_runtime.settings import Settings
from crashcall_runtime.store import Store


def create_app(settings: Settings, store: Store) -> FastAPI:
    app = FastAPI(title="Crashcall", version=version("crashcall"), openapi_url=None)
    app.state.settings = settings
    app.state.store = store
    app.include_router(health.router)
    app.include_router(metrics.router)
    return app
