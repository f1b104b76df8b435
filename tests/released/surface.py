"""Describes today's code in the form of the frozen files, to be compared with them."""

import argparse
import inspect
import json
import re
from pathlib import Path
from typing import get_args
from unittest import mock

import pytest
from fastapi.routing import iter_route_contexts

RELEASES = (".", "second")  # each one's folder


def frozen(name):
    return json.loads((Path(__file__).parent / name).read_text(encoding="utf-8"))


def of_each_release(name):
    """Test cases from a file's entries. A later release lists only those that it changed."""
    return [
        pytest.param(key, value, id=f"{release}/{key}")
        for release in RELEASES
        for key, value in frozen(f"{release}/{name}").items()
    ]


class _ParsingError(Exception):
    pass


def parser_of(program, words=()):
    """The parser that `program()` builds for the subcommand `words`. Nothing more of it runs."""

    def stop(parser, *_, **__):
        raise _ParsingError(parser)

    with (
        mock.patch.object(argparse.ArgumentParser, "parse_known_args", stop),
        pytest.raises(_ParsingError) as stopped,
    ):
        program()
    parser = stopped.value.args[0]
    for word in words:
        parser = next(a for a in parser._actions if a.nargs == argparse.PARSER).choices[word]
    return parser


def arguments_of(parser):
    """Flags by each of their spellings, and positionals by their place: `#1`, `#2`."""
    positionals = [action for action in parser._actions if not action.option_strings]
    actions = {f"#{place}": action for place, action in enumerate(positionals, 1)}
    actions |= {flag: action for action in parser._actions for flag in action.option_strings}
    return {
        name: {
            "values": 1 if action.nargs is None else action.nargs,
            "required": action.required,
            "choices": action.choices and [str(choice) for choice in action.choices],
        }
        for name, action in actions.items()
    }


def parameters_of(function):
    """Of a function or a class. `positional` is in order."""
    named = [
        parameter
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    ]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "keyword": [p.name for p in named if p.kind != p.POSITIONAL_ONLY],
        "required": [p.name for p in named if p.default is p.empty],
    }


def attributes_of(kind):
    fields = [*getattr(kind, "__dataclass_fields__", ()), *getattr(kind, "model_fields", ())]
    return {*dir(kind), *fields}


def settings_of(model, table=""):
    """Whether each setting is required, by its dotted name. Nested tables are included."""
    found = {}
    for name, field in model.model_fields.items():
        found[table + name] = field.is_required()
        for kind in (field.annotation, *get_args(field.annotation)):
            if hasattr(kind, "model_fields"):
                found |= settings_of(kind, f"{table}{name}.")
    return found


def shape_of(route):
    """Without the names of its placeholders, which no client sees."""
    return re.sub(r"\{[^}]*\}", "{}", route)


def routes_of(app):
    """Each as `METHOD /path`, including those that the OpenAPI document leaves out."""
    return {
        shape_of(f"{method} {route.path}")
        for route in iter_route_contexts(app.routes)
        for method in route.methods or ()
    }
