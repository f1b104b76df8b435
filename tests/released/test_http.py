import re

import httpx
import pytest

from crashcall_console.app import create_app
from crashcall_console.auth.tokens import create_token
from crashcall_runtime.settings import load_settings
from crashcall_sandbox.provider import Provider
from crashcall_sandbox.server import ControlApi
from tests.released.surface import frozen, routes_of, shape_of

RELEASED = frozen("http.json")


@pytest.fixture
def app(store):
    return create_app(
        load_settings(environ={"CRASHCALL_DEMO": "1", "CRASHCALL_SANDBOX": "1"}), store
    )


async def test_the_console_has_every_released_route(app):
    assert {shape_of(route) for route in RELEASED["console"]} - routes_of(app) == set()


async def test_the_api_takes_its_released_parameters_and_needs_no_more(app):
    today = {
        shape_of(f"{method.upper()} {path}"): operation.get("parameters", [])
        for path, operations in app.openapi()["paths"].items()
        for method, operation in operations.items()
    }
    for route, old in RELEASED["parameters"].items():
        new = {p["name"]: p["required"] for p in today[shape_of(route)] if p["in"] != "path"}
        assert old.keys() <= new.keys(), route
        assert all(old.get(name) for name, required in new.items() if required), route


async def test_the_sandbox_has_every_released_route():
    provider = Provider(None, print)
    routes = provider.routes() + ControlApi(provider).routes()
    today = {shape_of(f"{route.method} {route.path}") for route in routes}
    assert {shape_of(route) for route in RELEASED["sandbox"]} - today == set()


async def test_every_documented_metric_is_still_served(app, sync_store):
    headers = {"Authorization": f"Bearer {create_token(sync_store, 'Prometheus', 'read-only')}"}
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), headers=headers) as client:
        text = (await client.get("http://127.0.0.1/metrics")).text
    assert set(RELEASED["metrics"]) - set(re.findall(r"^# TYPE (\w+)", text, re.M)) == set()
    for name, labels in re.findall(r"^(\w+)\{(.*)\}", text, re.M):
        assert set(RELEASED["metrics"].get(name, ())) <= set(re.findall(r'(\w+)="', labels)), name


@pytest.mark.parametrize(
    ("route", "words"),
    [
        ("/api/v1/nearest/{}", {"hospital", "ambulance"}),
        ("/api/v1/crashes/{}/{}", {"msd", "cap", "geojson", "csv", "recording"}),
    ],
)
async def test_a_route_that_ends_in_a_choice_has_every_released_one(app, route, words):
    document = app.openapi()
    path = next(path for path in document["paths"] if shape_of(path) == route)
    parameters = document["paths"][path]["get"]["parameters"]
    schema = next(p["schema"] for p in parameters if path.endswith(f"{{{p['name']}}}"))
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    assert words <= set(schema["enum"])
