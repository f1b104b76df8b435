"""Frames to and from the wire, in either form."""

import contextlib
import json
import re
from datetime import UTC, datetime

import numpy as np
from pydantic import ValidationError
from pydantic_core import from_json

from crashcall_schemas import binary
from crashcall_schemas.base import explain
from crashcall_schemas.block import Block
from crashcall_schemas.frame import Frame, FrameFix, FrameId
from crashcall_schemas.limits import MAX_FRAME_BYTES, MAX_LISTS, FrameError
from crashcall_schemas.plain_json import read_plain

_C_NON_NUMBER = re.compile(rb"(?<=[\[,:])\s{0,16}[-+]?(?:nan|inf|ovf)\b")
_FRAME_NAMES, _FIX_NAMES = frozenset(Frame.model_fields), frozenset(FrameFix.model_fields)
_MAX_REREAD_BYTES = 64 * 1024  # a hint at a misspelt name is not worth a longer wait
_READINGS = (
    "rate_hz", "speed_kmh", "airbag", "vibration", "heart_rate_bpm", "rider_contacts", "occupants",
    "alarm", "ignition",
)  # fmt: skip


def decode_frame(payload: bytes) -> Block:
    """Reads a JSON or binary frame, or raises FrameError with the reason."""
    if len(payload) > MAX_FRAME_BYTES:
        raise FrameError(f"{len(payload)} bytes is over the limit of {MAX_FRAME_BYTES}")
    if binary.is_binary(payload):
        return binary.decode(payload)
    if len(payload) > MAX_LISTS and payload.count(b"[") + payload.count(b"{") > MAX_LISTS:
        raise FrameError(f"more than {MAX_LISTS} lists and objects")
    if block := read_plain(payload):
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


def unknown_fields(payload: bytes) -> list[str]:
    """The first few names, in a frame that `decode_frame` reads, that it passes over."""
    if binary.is_binary(payload) or len(payload) > _MAX_REREAD_BYTES:
        return []
    try:
        frame = from_json(_mended(payload))
    except ValueError:  # nested deeper than this parser goes
        return []
    names = [name for name in frame if name not in _FRAME_NAMES]
    if isinstance(fix := frame.get("fix"), dict):
        names += [f"fix.{name}" for name in fix if name not in _FIX_NAMES]
    return [name[:24] for name in names[:5]]


def _mended(payload: bytes) -> bytes:
    """Without what C adds to JSON, which would cost the whole frame: a NUL, a lower-case nan."""
    text = payload.lstrip(b"\xef\xbb\xbf").rstrip(b"\0")
    if b"nan" in text or b"inf" in text or b"ovf" in text:
        return _C_NON_NUMBER.sub(b"null", text)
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
