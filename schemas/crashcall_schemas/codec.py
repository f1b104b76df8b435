"""Frames to and from the wire, in either form."""

import contextlib
import json
import re
import struct
from datetime import UTC, datetime
from itertools import chain
from typing import Any

import numpy as np
from pydantic import ValidationError
from pydantic_core import from_json

from crashcall_schemas import binary, limits
from crashcall_schemas.base import explain
from crashcall_schemas.block import Block, Samples
from crashcall_schemas.frame import Frame, FrameFix, FrameId
from crashcall_schemas.limits import MAX_FRAME_BYTES, FrameError

try:
    from orjson import loads as _loads
except ImportError:  # the gateway's bare install, which needs no speed in this
    _loads = from_json  # type: ignore[assignment]

_C_NON_NUMBER = re.compile(rb"([\[,:]\s{0,16})[-+]?(?:nan|inf|ovf)\b")
_READINGS = (
    "rate_hz", "speed_kmh", "airbag", "vibration", "heart_rate_bpm", "rider_contacts", "occupants",
    "alarm", "ignition",
)  # fmt: skip


def decode_frame(payload: bytes) -> Block:
    """Reads a JSON or binary frame, or raises FrameError with the reason."""
    if len(payload) > MAX_FRAME_BYTES:
        raise FrameError(f"{len(payload)} bytes is over the limit of {MAX_FRAME_BYTES}")
    if payload and payload[0] == binary.MAGIC:
        return binary.decode(payload)
    if block := _plain_json(payload):
        return block
    try:
        return Frame.model_validate_json(payload).to_block()
    except ValidationError as error:
        reason, is_json = (
            explain(error),
            error.errors(include_input=False)[0]["type"] != "json_invalid",
        )
    if not is_json and (mended := _mended(payload)) != payload:
        return decode_frame(mended)
    with contextlib.suppress(ValidationError):
        if is_json:
            known = FrameId.model_validate_json(payload)
            raise FrameError(reason, known.boot, known.seq)
    raise FrameError(reason)


def _plain_json(payload: bytes) -> Block | None:
    """Spares a flawless frame's samples the model's checks. None leaves the frame to the model."""
    try:
        fields = _loads(payload)
        if isinstance(fields.get("boot"), float):  # the model would spell it another way
            return None
        accel_g = _plain_samples(fields.pop("accel_g", None), limits.MAX_ACCEL_G)
        gyro_dps = _plain_samples(fields.pop("gyro_dps", None), limits.MAX_GYRO_DPS)
        block = Frame.model_validate(fields).to_block()
    except (ValueError, TypeError, AttributeError, OverflowError, struct.error):
        return None
    if accel_g is None and gyro_dps is None:
        return block
    block.accel_g, block.gyro_dps = accel_g, gyro_dps
    count = 0 if accel_g is None else len(accel_g)
    return block if block.rate_hz and count <= limits.MAX_FRAME_S * block.rate_hz else None


def _plain_samples(rows: Any, limit: float) -> Samples | None:
    if rows is None:
        return None
    if len(rows) > limits.MAX_SAMPLES or set(map(len, rows)) != {3}:
        raise ValueError("not rows of three")
    # struct takes only numbers, and is far quicker than numpy at reading a list.
    values = np.frombuffer(struct.pack(f"{3 * len(rows)}d", *chain.from_iterable(rows)))
    sizes = np.abs(values)
    if not sizes.item(sizes.argmax()) <= limit:  # argmax is quicker than max, and finds a NaN too
        raise ValueError("unknown or out of range")
    return values.reshape(-1, 3).astype(np.float32)


def unknown_fields(payload: bytes) -> list[str]:
    """The first few names, in a frame that `decode_frame` reads, that it passes over."""
    if payload[0] == binary.MAGIC:
        return []
    try:
        frame = from_json(_mended(payload))
    except ValueError:  # nested deeper than this parser goes
        return []
    names = [name for name in frame if name not in Frame.model_fields]
    if isinstance(fix := frame.get("fix"), dict):
        names += [f"fix.{name}" for name in fix if name not in FrameFix.model_fields]
    return [name[:24] for name in names[:5]]


def _mended(payload: bytes) -> bytes:
    """Without what C adds to JSON, which would cost the whole frame: a NUL, a lower-case nan."""
    text = payload.lstrip(b"\xef\xbb\xbf").rstrip(b"\0")
    if b"nan" in text or b"inf" in text or b"ovf" in text:
        return _C_NON_NUMBER.sub(rb"\1null", text)
    return text


def encode_frame(block: Block) -> bytes:
    """The binary form, unless the block holds something that only JSON can carry."""
    if block.alarm is not None or block.ignition is not None or block.lower_bound:
        return encode_json_frame(block)
    return binary.encode(block)


def encode_json_frame(block: Block) -> bytes:
    frame: dict[str, object] = {"boot": block.boot, "seq": block.seq}
    frame["time"] = datetime.fromtimestamp(block.time_s, UTC).isoformat()
    frame |= {name: getattr(block, name) for name in _READINGS}
    frame |= {"fix": block.fix and block.fix._asdict()}
    frame |= {name: getattr(block, name) or None for name in ("ack", "clock_unset", "lower_bound")}
    for name, samples in (("accel_g", block.accel_g), ("gyro_dps", block.gyro_dps)):
        if samples is not None:
            rounded = samples.astype(np.float64).round(3).astype(object)
            rounded[~np.isfinite(samples)] = None
            frame[name] = rounded.tolist()
    known = {name: value for name, value in frame.items() if value is not None}
    return json.dumps(known, separators=(",", ":")).encode()
