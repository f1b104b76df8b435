import httpx
import pytest

from crashcall_console.app import create_app
from crashcall_console.auth.tokens import create_token


@pytest.fixture
def secret(sync_store):
    return create_token(sync_store, "Day desk")


@pytest.fixture
def read_only(sync_store):
    """The headers of a token that may only look."""
    return {"Authorization": f"Bearer {create_token(sync_store, 'Wall screen', 'read-only')}"}


@pytest.fixture
def app(settings, store):
    return create_app(settings, store)


@pytest.fixture
async def stranger(app):
    transport = httpx.ASGITransport(app)
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
        yield client


@pytest.fixture
async def api(app, secret):
    async with httpx.AsyncClient(
        transport=httpx.ASGITransport(app),
        base_url="http://127.0.0.1/api/v1",
        headers={"Authorization": f"Bearer {secret}"},
    ) as client:
        yield client


@pytest.fixture
def address(settings):
    """Of the console, once a test has started it."""
    return f"http://127.0.0.1:{settings.http_port}"
