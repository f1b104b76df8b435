"""Reads many binary frames together, for a reader that has decoded one like each of them.

The offsets are those of the header in binary.py.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crashcall_schemas import binary, limits
from crashcall_schemas.block import Block
from crashcall_schemas.limits import FrameError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

FORM_WORDS = 12  # of 8 bytes: room for the header, and a boot as long as a UUID
_SIZE = 8 * FORM_WORDS
_FIELDS = {
    "boot_size": ("u1", 3), "seq": ("<u8", 4), "time_s": ("<f8", 12), "rate_hz": ("<f8", 20),
    "n_accel": ("<u2", 28), "n_gyro": ("<u2", 30), "speed_kmh": ("<f4", 34), "lat": ("<i4", 38),
    "lon": ("<i4", 42), "accuracy_m": ("<f4", 46), "heading_deg": ("<f4", 50),
}  # fmt: skip
_HEADER = np.dtype(
    {
        "names": list(_FIELDS),
        "formats": [kind for kind, _ in _FIELDS.values()],
        "offsets": [offset for _, offset in _FIELDS.values()],
        "itemsize": _SIZE,
    }
)
_FLAGS, _SHIFTS, _COUNTS_AT = slice(0, 4), slice(32, 34), 54


class Headers(NamedTuple):
    """A column for each value. The fix is as `binary.fix_of` takes it."""

    boot_size: Floats
    seq: Floats
    time_s: Floats
    rate_hz: Floats
    n_accel: Floats
    n_gyro: Floats
    speed_kmh: Floats  # NaN if unknown
    lat: Floats
    lon: Floats
    accuracy_m: Floats
    heading_deg: Floats


def first_of_its_form(payload: bytes) -> Block | None:
    """The block, if such frames can be read here. `decode_frame` says what is wrong with any."""
    try:
        block = binary.decode(payload)
    except FrameError:
        return None
    plain = not (binary.has_holes(payload) or any(payload[_SHIFTS]))
    fits = binary.HEADER.size + payload[3] <= _SIZE
    return block if plain and fits and block.accel_g is not None else None


def form_of(payload: bytes) -> NDArray[np.uint64]:
    """A mask, and the frame under it: its boot and all else that is not among the `Headers`."""
    mask = np.zeros(_SIZE, np.uint8)
    mask[_FLAGS] = mask[_SHIFTS] = mask[_COUNTS_AT : binary.HEADER.size + payload[3]] = 0xFF
    words = mask.view(np.uint64)
    return np.array([words, words & np.array([payload], f"S{_SIZE}").view(np.uint64)])


def read(payloads: Sequence[bytes], forms: NDArray[np.uint64]) -> tuple[Headers, Flags]:
    """The headers, and whether each frame has the form that is expected of it, and is whole."""
    starts = np.array(payloads, f"S{_SIZE}")
    fields = starts.view(_HEADER)
    headers = Headers(*np.array([fields[name] for name in Headers._fields], np.float64))
    speed_kmh = headers.speed_kmh
    speed_kmh[(speed_kmh < 0) | (speed_kmh > limits.MAX_SPEED_KMH)] = np.nan
    words = starts.view(np.uint64).reshape(-1, FORM_WORDS)
    sound: Flags = np.logical_and.reduce(words & forms[:, 0] == forms[:, 1], axis=1)
    size = binary.HEADER.size + headers.boot_size + 6 * (headers.n_accel + headers.n_gyro)
    sound &= size == np.fromiter(map(len, payloads), np.float64, len(payloads))
    sound &= headers.n_gyro <= limits.MAX_SAMPLES
    return headers, sound


def accelerations(payloads: Sequence[bytes], samples: int, boot_size: int) -> NDArray[np.float32]:
    """For sound frames that are alike in those two. Shape (frames, samples, 3), in g."""
    first = binary.HEADER.size + boot_size
    starts = np.array(payloads, f"S{first + 6 * samples}").view(np.uint8).reshape(len(payloads), -1)
    counts = starts[:, first:].view(binary.INT16).astype(np.float32)
    counts *= binary.ACCEL_STEPS_G[0]
    return counts.reshape(len(payloads), samples, 3)
