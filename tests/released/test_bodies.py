"""The REST API's bodies and parameters, and the fields that messages have gained."""

import pytest

from crashcall_console.app import create_app
from crashcall_runtime.settings import load_settings
from crashcall_schemas.topics import ALL
from tests.released.shapes import answer_breaks, inlined, request_breaks
from tests.released.surface import RELEASES, frozen, shape_of

# A vehicle reads back as it was registered, and the first release could register none of these.
NEW_TYPES = ["van", "truck", "bus"]


def operations(document):
    """Each part of each route that has a schema, as `METHOD /path part`."""
    found = {}
    for path, methods in inlined(document["paths"], document).items():
        for method, operation in methods.items():
            asked = [p for p in operation.get("parameters", ()) if p["in"] != "path"]
            properties = {p["name"]: p["schema"] for p in asked}
            required = [p["name"] for p in asked if p["required"]]
            parts = {"request parameters": {"properties": properties, "required": required}}
            bodies = {f"answer {code}": body for code, body in operation["responses"].items()}
            for name, body in (bodies | {"request": operation.get("requestBody", {})}).items():
                parts[name] = {}
                for media, content in body.get("content", {}).items():
                    parts[f"{name} {media}"] = content.get("schema", {})
            found |= {f"{method.upper()} {shape_of(path)} {n}": part for n, part in parts.items()}
    return found


@pytest.mark.parametrize("release", RELEASES)
async def test_the_api_takes_and_gives_what_it_did(store, release):
    released = frozen(f"{release}/openapi.json")
    if release == RELEASES[0]:
        released["components"]["schemas"]["Vehicle"]["properties"]["type"]["enum"] += NEW_TYPES
    old = operations(released)
    new = operations(create_app(load_settings(environ={}), store).openapi())
    assert old.keys() - new.keys() == set()
    breaks = {
        name: (request_breaks if " request" in name else answer_breaks)(old[name], new[name])
        for name in old
    }
    assert {name: found for name, found in breaks.items() if found} == {}


@pytest.mark.parametrize("topic", ALL, ids=lambda topic: topic.filter)
def test_a_message_keeps_the_fields_that_it_has_gained(topic):
    if old := frozen("second/messages.json").get(topic.model.__name__):
        new = topic.model.model_json_schema()
        old, new = inlined(old, old), inlined(new, new)
        assert request_breaks(old, new) == []
        if topic.model.__name__ == "Command":  # a unit ignores the kinds that it does not know
            del old["properties"]["kind"]["enum"]
        assert answer_breaks(old, new) == []


def one_field(required=(), **schema):
    return {"type": "object", "properties": {"a": schema} if schema else {}, "required": required}


TEXT, NULL = {"type": "string"}, {"type": "null"}


@pytest.mark.parametrize(
    ("old", "new", "as_request", "as_answer"),
    [
        (one_field(), one_field(**TEXT), [], []),
        (one_field(**TEXT), one_field(), [".a: gone"], [".a: gone"]),
        (one_field(**TEXT), one_field(["a"], **TEXT), [": required"], []),
        (one_field(**TEXT), one_field(anyOf=[TEXT, NULL]), [], [".a: type"]),
        (one_field(**TEXT), one_field(**TEXT, maxLength=9), [".a: maxLength"], []),
        (one_field(minimum=0), one_field(minimum=-1), [], [".a: minimum"]),
        (one_field(items={"enum": [1]}), one_field(items={"enum": [1, 2]}), [], [".a[]: enum"]),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, as_request, as_answer):
    assert (request_breaks(old, new), answer_breaks(old, new)) == (as_request, as_answer)
