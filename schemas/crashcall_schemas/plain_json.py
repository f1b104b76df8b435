"""A quick way to read a flawless JSON frame, in which no sample becomes a Python object."""

from typing import Any

import numpy as np

from crashcall_schemas import limits
from crashcall_schemas.block import Block, Samples
from crashcall_schemas.frame import Frame

try:
    import simdjson
except ImportError:  # the gateway's bare install, which leaves every frame to the model
    simdjson = None  # type: ignore[assignment]

_LIMITS = {"accel_g": limits.MAX_ACCEL_G, "gyro_dps": limits.MAX_GYRO_DPS}
_MAX_NAMES = 64
_NUMBERS_AND_SPACE = b"0123456789.-+eE \t\r\n"
_spare_parser: dict[str, Any] = {}  # taken out while in use, so that no two threads share it


def read_plain(payload: bytes) -> Block | None:
    """What `Frame` would make of it. None leaves the frame to that model, to mend or refuse."""
    if simdjson is None:
        return None
    parser = _spare_parser.pop("", None) or simdjson.Parser()
    try:
        fields = _fields(parser.parse(payload))
        samples = {n: _samples(fields.pop(n), limit) for n, limit in _LIMITS.items() if n in fields}
        block = Frame.model_validate(fields).to_block()
    except (ValueError, TypeError, KeyError, RuntimeError):
        return None
    del fields  # a parser is busy while anything that it made is alive
    _spare_parser[""] = parser
    if not _has_only_rows_of_three(payload, list(samples.values())):
        return None
    block.accel_g, block.gyro_dps = samples.get("accel_g"), samples.get("gyro_dps")
    too_long = len(samples.get("accel_g", ())) > limits.MAX_FRAME_S * (block.rate_hz or 0)
    return None if too_long or (samples and not block.rate_hz) else block


def _fields(document: Any) -> dict[str, Any]:
    if not isinstance(document, simdjson.Object):
        raise TypeError("not an object")
    if len(document) > _MAX_NAMES:
        raise ValueError("each name takes a search of them all")
    fields: dict[str, Any] = {name: document[name] for name in document}
    if len(fields) != len(document) or isinstance(fields.get("boot"), float):
        raise ValueError("the model takes the last of a repeated name, and spells floats its way")
    if isinstance(fix := fields.get("fix"), simdjson.Object):
        fields["fix"] = fix.as_dict()
    return fields


def _samples(rows: Any, limit: float) -> Samples:
    if not isinstance(rows, simdjson.Array) or not 0 < len(rows) <= limits.MAX_SAMPLES:
        raise ValueError("not a list of samples")
    values = np.frombuffer(rows.as_buffer(of_type="d")).reshape(len(rows), 3)
    sizes = np.abs(values)
    if sizes.item(sizes.argmax()) > limit:  # argmax is quicker than max
        raise ValueError("out of range")
    return values.astype(np.float32)


def _has_only_rows_of_three(payload: bytes, arrays: list[Samples]) -> bool:
    """simdjson flattens rows of any length, so each bracket must open a list of rows or a row."""
    outline, rows = payload.translate(None, _NUMBERS_AND_SPACE), sum(map(len, arrays))
    return outline.count(b"[,,]") == rows and outline.count(b"[") == rows + len(arrays)
