"""Writes the JSON Schemas and the AsyncAPI document: `python -m crashcall_schemas.generate DIR`."""

import json
import re
import sys
from pathlib import Path
from typing import Any

import yaml

from crashcall_schemas import topics
from crashcall_schemas.base import ID_RULE, Message


def documents() -> dict[str, str]:
    """Each generated file's text, by its path below the folder."""
    schemas = {
        _file_of(topic.model): json.dumps(_schema(topic), indent=2) + "\n" for topic in topics.ALL
    }
    return schemas | {"asyncapi.yaml": yaml.safe_dump(_asyncapi(), sort_keys=False, width=100)}


def _file_of(model: type[Message]) -> str:
    return f"json/{re.sub('(?<!^)(?=[A-Z])', '-', model.__name__).lower()}.schema.json"


def _schema(topic: topics.Topic) -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | topic.model.model_json_schema()


def _asyncapi() -> dict[str, Any]:
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Crashcall",
            "version": "1",
            "description": "MQTT topics, as the services see them. Delivery is at least once.",
        },
        "defaultContentType": "application/json",
        "channels": {topic.name: _channel(topic) for topic in topics.ALL},
        "operations": {
            topic.name: {
                "action": "receive" if topic.inbound else "send",
                "channel": {"$ref": f"#/channels/{topic.name}"},
                "bindings": {"mqtt": {"qos": 1}},
            }
            for topic in topics.ALL
        },
    }


def _channel(topic: topics.Topic) -> dict[str, Any]:
    channel: dict[str, Any] = {
        "address": topics.ROOT + topic.path,
        "summary": topic.summary,
        "messages": {topic.model.__name__: {"payload": {"$ref": f"./{_file_of(topic.model)}"}}},
    }
    if "{id}" in topic.path:
        channel["parameters"] = {"id": {"description": f"The vehicle's or responder's: {ID_RULE}."}}
    return channel


if __name__ == "__main__":
    for name, text in documents().items():
        file = Path(sys.argv[1], name)
        file.parent.mkdir(exist_ok=True)
        file.write_text(text, encoding="utf-8")
