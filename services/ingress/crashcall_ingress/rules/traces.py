"""A Teltonika crash trace as frames. Its axes and range are unconfirmed, so it is a lower bound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crashcall_ingress.rules.records import TRACKER, Record
from crashcall_schemas.block import Block
from crashcall_schemas.limits import MAX_FRAME_S

Floats = NDArray[np.float64]

_MG_TO_OUR_G = np.array([-0.001, -0.001, 0.001])
_UP = np.array([0.0, 0.0, 1.0])
_MAX_REST_G = 2.2  # one real trace rests at 1.8 g
_GRAVITY_G = 0.85  # more than brakes give, so a baseline above it is gravity


class Piece(NamedTuple):
    record: Record
    rate_hz: float
    samples_mg: Floats


def samples_in(element: bytes) -> Floats:
    """Element 257: X, Y and Z as 16-bit milli-g."""
    whole = element[: len(element) // 6 * 6]
    return np.frombuffer(whole, ">i2").reshape(-1, 3).astype(np.float64)


def trace_blocks(pieces: Sequence[Piece]) -> list[Block]:
    pieces = [p for p in pieces if 0 < len(p.samples_mg) <= MAX_FRAME_S * p.rate_hz]
    if not pieces:
        return []
    rest_g = _rest_g(np.concatenate([piece.samples_mg for piece in pieces]) * _MG_TO_OUR_G)
    return [_block(piece, rest_g) for piece in pieces]


def _block(piece: Piece, rest_g: Floats) -> Block:
    # Time counted in the piece's own length numbers a trace without gaps. So each length has a
    # boot of its own, in which no other record can cut a pulse in two.
    length_s = len(piece.samples_mg) / piece.rate_hz
    block = piece.record.block(f"{TRACKER}-trace-{length_s:.3f}")
    block.seq = round(block.time_s / length_s)
    level_g = (piece.samples_mg * _MG_TO_OUR_G - rest_g) @ _levelling(rest_g).T + _UP
    block.rate_hz, block.accel_g = piece.rate_hz, level_g.astype(np.float32)
    block.alarm, block.ack, block.lower_bound = False, True, True
    return block


def _rest_g(samples_g: Floats) -> Floats:
    """Real traces rest at 0, 1 and 1.8 g. A piece that is mostly pulse is taken to be level."""
    median: Floats = np.median(samples_g, axis=0)
    return median if np.linalg.norm(median) <= _MAX_REST_G else _UP


def _levelling(rest_g: Floats) -> Floats:
    """The turn that takes gravity, if the trace has any, to straight up."""
    if (size_g := np.linalg.norm(rest_g)) < _GRAVITY_G:
        return np.eye(3)
    flip = np.diag([1.0, -1.0, -1.0]) if rest_g[2] < 0 else np.eye(3)
    x, y, z = flip @ rest_g / size_g
    cross = np.array([[0, 0, -x], [0, 0, -y], [x, y, 0]])
    turn: Floats = (np.eye(3) + cross + cross @ cross / (1 + z)) @ flip
    return turn
