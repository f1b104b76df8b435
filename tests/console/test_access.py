import re

import pytest
from fastapi.routing import iter_route_contexts

from crashcall_console.app import create_app
from crashcall_console.auth.guard import MAX_BODY_BYTES
from crashcall_console.auth.tokens import revoke_token
from crashcall_console.dependencies import OWN_PAGE_HEADER
from crashcall_console.settings import ConsoleSettings
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings
from tests.console.records import crash, store_crashes

ALARM = {"lat": 42.5, "lon": 1.5}
SIGNED = re.compile("/(twilio|ack)/")  # by the provider, or by the secret in a link


def routes_of(app):
    """Every route that the application has, documented or not."""
    routes = [route for route in iter_route_contexts(app.routes) if route.methods]
    found = [(method, re.sub(r"{\w+}", "c1", r.path)) for r in routes for method in r.methods]
    assert ("PUT", "/page/uploads/c1") in found
    return found


async def sign_in(client, secret):
    return await client.post("/page/session", headers={"Authorization": f"Bearer {secret}"})


class TestInTheDemo:
    @pytest.fixture
    def app(self, settings, store):
        return create_app(settings.model_copy(update={"demo": True, "sandbox": True}), store)

    async def test_every_route_but_the_open_ones_needs_a_token(self, app, stranger):
        for headers in ({}, {"Authorization": "Bearer cc_wrong"}):
            answered = {
                path
                for method, path in routes_of(app)
                if (await stranger.request(method, path, headers=headers)).status_code != 401
            }
            assert {path for path in answered if not SIGNED.match(path)} == {"/health", "/sign-in"}

    async def test_a_read_only_token_changes_nothing(self, app, stranger, read_only, sync_store):
        store_crashes(sync_store, crash())
        allowed = {
            path
            for method, path in routes_of(app)
            if method not in ("GET", "HEAD")
            and not SIGNED.match(path)
            and (await stranger.request(method, path, headers=read_only)).status_code != 403
        }
        assert allowed == {"/api/v1/msd/decode", "/page/session"}
        assert (await stranger.get("/api/v1/crashes/c1", headers=read_only)).status_code == 200
        for path in ("/page/phones", "/page/tokens"):
            assert (await stranger.get(path, headers=read_only)).status_code == 403

    async def test_the_crash_button_asks_the_demo(self, stranger, secret, store):
        await stranger.post("/page/demo/crash/car-2", headers={"Authorization": f"Bearer {secret}"})
        assert await store.lrange("crashcall:demo:crash", 0, -1) == [b"car-2"]


async def test_outside_the_demo_its_routes_do_not_exist(api):
    assert (await api.post("http://127.0.0.1/page/demo/crash/car-2")).status_code == 404
    assert (await api.get("http://127.0.0.1/page/phones")).status_code == 404


async def test_a_session_acts_only_from_its_own_page(stranger, secret):
    cookie = (await sign_in(stranger, secret)).headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert secret not in cookie

    async def status(headers):
        return (await stranger.post("/api/v1/alarms", json=ALARM, headers=headers)).status_code

    assert await status({}) == 403
    assert await status({OWN_PAGE_HEADER: "1", "Sec-Fetch-Site": "same-site"}) == 403
    assert await status({OWN_PAGE_HEADER: "1", "Sec-Fetch-Site": "same-origin"}) == 201
    asked = {"Origin": "http://127.0.0.1:1", "Access-Control-Request-Method": "POST"}
    preflight = await stranger.options("/api/v1/alarms", headers=asked)
    assert "Access-Control-Allow-Origin" not in preflight.headers


async def test_a_session_ends_on_signing_out_and_with_its_token(stranger, secret, sync_store):
    cookie = (await sign_in(stranger, secret)).headers["Set-Cookie"].partition(";")[0]
    await stranger.delete("/page/session", headers={OWN_PAGE_HEADER: "1"})
    assert (await stranger.get("/", headers={"Cookie": cookie})).status_code == 401
    await sign_in(stranger, secret)
    assert (await stranger.get("/")).status_code == 200
    revoke_token(sync_store, "Day desk")
    assert (await stranger.get("/")).status_code == 401


async def test_a_body_over_the_limit_is_refused_whether_declared_or_chunked(api):
    async def chunks():
        for _ in range(MAX_BODY_BYTES // 1024 + 1):
            yield b" " * 1024

    for content in (b" " * (MAX_BODY_BYTES + 1), chunks()):
        response = await api.post("/alarms", content=content)
        assert response.status_code == 413
        assert response.json()["detail"] == "body: is over the limit of 1048576 bytes"


async def test_answers_are_not_cached_and_allow_nothing_from_elsewhere(api):
    headers = (await api.get("/crashes")).headers
    assert headers["Cache-Control"] == "no-store"
    assert not re.search(r"http|unsafe|\*", headers["Content-Security-Policy"])


async def test_a_lost_store_is_a_503(api, store_server):
    store_server.kill()
    response = await api.get("/crashes")
    assert (response.status_code, response.json()["detail"]) == (503, "the store is not answering")


def test_the_tile_source_must_be_a_template():
    tiles = ConsoleSettings(tile_url="https://{s}.tiles.example/{z}/{x}/{y}{r}.png?key=1")
    assert tiles.tile_origin == "https://*.tiles.example"
    for url in ("https://tiles.example/", "https://a; b/{z}/{x}/{y}", "https://a/{z}/{x}/{y}/{k}"):
        with pytest.raises(UserError, match="tile_url must look like"):
            Settings(sections={"console": {"tile_url": url}}).section("console", ConsoleSettings)
