"""Compares two JSON Schemas, of which one writes what the other must read."""

_BOUNDS = {
    **dict.fromkeys(("minimum", "exclusiveMinimum", "minLength", "minItems"), max),
    **dict.fromkeys(("maximum", "exclusiveMaximum", "maxLength", "maxItems"), min),
}


def inlined(schema, root):
    """Without references, whose names no client sees."""
    if isinstance(schema, list):
        return [inlined(part, root) for part in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        found = root
        for step in schema["$ref"].split("/")[1:]:
            found = found[step]
        return inlined(found, root)
    return {key: inlined(part, root) for key, part in schema.items()}


def request_breaks(old, new):
    """Where something that a released program may send is now refused or passed over."""
    return _misfits(old, new, "", reader_is_old=False)


def answer_breaks(old, new):
    """Where a released program may now get what it cannot read, or miss a field."""
    return _misfits(new, old, "", reader_is_old=True)


def _misfits(written, read, at, reader_is_old):
    if "anyOf" in written:
        return [m for one in written["anyOf"] for m in _misfits(one, read, at, reader_is_old)]
    if "anyOf" in read:
        alike = [one for one in read["anyOf"] if _same_type(written, one)] or read["anyOf"]
        return min((_misfits(written, one, at, reader_is_old) for one in alike), key=len)
    if not _same_type(written, read):
        return [f"{at}: type"]
    found = [f"{at}: {keyword}" for keyword in _stricter(written, read)]
    ours, theirs = _parts(written), _parts(read)
    gone = theirs.keys() - ours.keys() if reader_is_old else ours.keys() - theirs.keys()
    found += [f"{at}{name}: gone" for name in sorted(gone)]
    for name in sorted(ours.keys() & theirs.keys()):
        found += _misfits(ours[name], theirs[name], at + name, reader_is_old)
    return found


def _same_type(written, read):
    kinds = written.get("type"), read.get("type")
    return kinds[1] in (None, kinds[0]) or kinds == ("integer", "number")


def _stricter(written, read):
    for keyword, tighter in _BOUNDS.items():
        bounds = written.get(keyword), read.get(keyword)
        if keyword in read and (keyword not in written or tighter(bounds) != bounds[0]):
            yield keyword
    for keyword in ("pattern", "format", "const"):
        if keyword in read and written.get(keyword) != read[keyword]:
            yield keyword
    if "enum" in read and not set(written.get("enum", [object()])) <= set(read["enum"]):
        yield "enum"
    if not set(read.get("required", ())) <= set(written.get("required", ())):
        yield "required"


def _parts(schema):
    parts = {f".{name}": part for name, part in schema.get("properties", {}).items()}
    parts |= {f"[{place}]": part for place, part in enumerate(schema.get("prefixItems", ()))}
    others = {"[]": schema.get("items"), ".*": schema.get("additionalProperties")}
    return parts | {name: part for name, part in others.items() if isinstance(part, dict)}
