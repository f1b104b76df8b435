"""Instances of a JSON Schema that cover each field, each enum value and each limit."""

import re

TEXTS = ["a", "", "A0_.:@-", "two words/é", "a" * 64, "a" * 65, "a" * 1000]
FAR = 10**6


def examples(schema, root=None):
    """The first is the plainest. Each other one differs from it in one place."""
    root = root or schema
    if "$ref" in schema:
        return examples(root["$defs"][schema["$ref"].rpartition("/")[2]], root)
    if "anyOf" in schema:
        return [value for option in schema["anyOf"] for value in examples(option, root)]
    if "const" in schema:
        return [schema["const"]]
    return schema.get("enum") or _BY_TYPE[schema["type"]](schema, root)


def _objects(schema, root):
    fields = {name: examples(part, root) for name, part in schema.get("properties", {}).items()}
    if isinstance(others := schema.get("additionalProperties"), dict):
        fields["other"] = examples(others, root)
    plain = {name: fields[name][0] for name in schema.get("required", ())}
    return [plain, *(plain | {name: value} for name, values in fields.items() for value in values)]


def _arrays(schema, root):
    if "prefixItems" in schema:
        places = [examples(part, root) for part in schema["prefixItems"]]
        plain = [values[0] for values in places]
        return [[*plain[:i], v, *plain[i + 1 :]] for i, values in enumerate(places) for v in values]
    items, least = examples(schema["items"], root), schema.get("minItems", 0)
    lengths = least, min(schema.get("maxItems", 100), 100)
    return [[item] * max(least, 1) for item in items] + [items[:1] * n for n in lengths]


def _strings(schema, _root):
    if schema.get("format") == "date-time":
        return ["2026-05-04T09:30:00Z"]
    least, most = schema.get("minLength", 0), schema.get("maxLength", 1000)
    texts = [text for text in [*TEXTS, "a" * most] if least <= len(text) <= most]
    return [text for text in texts if re.search(schema.get("pattern", ""), text)]


def _numbers(schema, _root):
    step = 1 if schema["type"] == "integer" else 0.5
    least = schema.get("minimum", schema.get("exclusiveMinimum", -FAR) + step)
    most = schema.get("maximum", schema.get("exclusiveMaximum", FAR) - step)
    return [least, most]


_BY_TYPE = {
    "object": _objects,
    "array": _arrays,
    "string": _strings,
    "number": _numbers,
    "integer": _numbers,
    "boolean": lambda *_: [False, True],
    "null": lambda *_: [None],
}
