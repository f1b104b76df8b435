"""Cuts long or very fast blocks down, so that memory and work have bounds."""

import math
from dataclasses import dataclass, replace

import numpy as np

from crashcall_schemas.block import Block, Samples

MAX_PIECE_S = 2.0
MIN_RATE_HZ = 4.0  # slower samples say nothing of a pulse, and are left out
MAX_RATE_HZ = 2000.0


@dataclass(slots=True, eq=False)
class LastPiece(Block):
    """The end of a long block. It has the slow readings, which may stem from any part of it."""

    whole_from_s: float = 0.0


def pieces_of(block: Block) -> list[Block]:
    accel_g, rate_hz = block.accel_g, block.rate_hz
    if accel_g is None or not len(accel_g) or not rate_hz or rate_hz < MIN_RATE_HZ:
        return [replace(block, accel_g=None, gyro_dps=None)]
    gyro_dps = block.gyro_dps
    if gyro_dps is not None and len(gyro_dps) != len(accel_g):
        gyro_dps = None
    if rate_hz > MAX_RATE_HZ:
        count = math.ceil(len(accel_g) * MAX_RATE_HZ / 2 / rate_hz)
        rate_hz *= count / len(accel_g)
        accel_g = _averaged(accel_g, count)
        gyro_dps = None if gyro_dps is None else _averaged(gyro_dps, count)
    size = len(accel_g) if len(accel_g) <= MAX_PIECE_S * rate_hz else math.ceil(rate_hz)
    pieces = [
        Block(
            *(block.boot, block.seq, block.time_s + start / rate_hz, rate_hz),
            accel_g[start : start + size].copy(),
            None if gyro_dps is None else gyro_dps[start : start + size].copy(),
            occupants=block.occupants,
            lower_bound=block.lower_bound,
        )
        for start in range(0, len(accel_g), size)
    ]
    end = pieces.pop()
    last = LastPiece(
        *(end.boot, end.seq, end.time_s, rate_hz, end.accel_g, end.gyro_dps, block.speed_kmh),
        *(block.fix, block.airbag, block.vibration, block.heart_rate_bpm, block.rider_contacts),
        occupants=block.occupants,
        lower_bound=block.lower_bound,
        whole_from_s=block.time_s,
    )
    return [*pieces, last]


def _averaged(samples: Samples, count: int) -> Samples:
    edges = np.linspace(0, len(samples), count + 1).round().astype(int)
    means = np.add.reduceat(samples, edges[:-1]) / np.diff(edges)[:, None]
    return means.astype(np.float32)
