"""Prints docs/reference/settings.md, from the descriptions in the settings models."""

import json
from collections.abc import Iterator
from typing import get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from crashcall_console.settings import ConsoleSettings
from crashcall_detection.methods import METHODS
from crashcall_detector.settings import DetectorSettings
from crashcall_gateway.settings import GatewaySettings
from crashcall_ingress.settings import IngressSettings
from crashcall_locator.settings import LocatorSettings
from crashcall_notifier.settings import NotifierSettings
from crashcall_runtime.settings import Section, Settings

TABLES: dict[str, type[BaseModel]] = {
    "": Settings,
    "notifier": NotifierSettings,
    "console": ConsoleSettings,
    "locator": LocatorSettings,
    "ingress": IngressSettings,
    "gateway": GatewaySettings,
    "detector": DetectorSettings,
    **{f"detector.methods.{name}": method.Settings for name, method in METHODS.items()},
}
_HOLDERS_OF_TABLES = {"sections", "methods"}

_INTRODUCTION = """\
# Settings

<!-- Generated: python -m crashcall_lab.settings_page > docs/reference/settings.md -->

Crashcall reads the TOML file named by `--config` or `CRASHCALL_CONFIG`, or else `crashcall.toml` in
the working folder. Start from [the sample](../../examples/crashcall.toml). An unknown key is an
error, and a change takes effect at the next start.

The environment overrides the file: `countdown_s` is `CRASHCALL_COUNTDOWN_S`, and `language` under
`[notifier]` is `CRASHCALL_NOTIFIER_LANGUAGE`. The exceptions are `TWILIO_ACCOUNT_SID` and
`TWILIO_AUTH_TOKEN`, which have no prefix, and nested tables, which can be set only in the file.

Defaults are in brackets. A name that ends in `_s` is in seconds."""


def page() -> str:
    tables = [text for name, model in TABLES.items() for text in _tables(name, model)]
    return "\n\n".join([_INTRODUCTION, *tables])


def _tables(name: str, model: type[BaseModel]) -> Iterator[str]:
    """This model's table, and then those nested in it."""
    fields = model.model_fields
    nested = {key: inner for key, field in fields.items() if (inner := _nested(field))}
    yield f"## `[{name}]`" if name else "## Top level"
    yield "\n".join(
        _entry(key, field)
        for key, field in fields.items()
        if key not in nested and key not in _HOLDERS_OF_TABLES
    )
    for key, inner in nested.items():
        yield from _tables(f"{name}.{key}", inner)


def _nested(field: FieldInfo) -> type[Section] | None:
    kinds = (kind for kind in get_args(field.annotation) if isinstance(kind, type))
    return next((kind for kind in kinds if issubclass(kind, Section)), None)


def _entry(key: str, field: FieldInfo) -> str:
    if not field.description:
        raise ValueError(f"the setting {key} has no description")
    return f"- `{key}`{_default(field)}: {field.description}"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return " (required)"
    if field.default in (None, "", []):
        return ""
    return f" (`{json.dumps(field.default, default=str)}`)"


if __name__ == "__main__":
    print(page())
