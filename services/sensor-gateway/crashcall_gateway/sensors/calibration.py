"""The two steps of `crashcall calibrate`: stand still, then drive off."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from crashcall_gateway.frames.blocks import sample_count
from crashcall_gateway.frames.mounting import PULL_S, Direction, Mounting, Rest
from crashcall_gateway.sensors.reading import Reading
from crashcall_runtime.errors import UserError
from crashcall_schemas.block import Block, Samples
from crashcall_schemas.registry import Axis

REST_S = 3.0
DRIVE_OFF_WITHIN_S = 120.0
_SILENT_S = 10.0


def calibrate(
    readings: Iterable[Reading], forward: Axis | None, say: Callable[[str], None]
) -> Mounting:
    blocks = _blocks(readings)
    say("Keep the vehicle still and upright, on level ground.")
    rest = Rest(*next(_windows(blocks, REST_S)))
    if forward:
        return rest.mounting(_along(forward))
    say("Now drive off briskly, forwards and in a straight line.")
    deadline_s = time.monotonic() + DRIVE_OFF_WITHIN_S
    windows = _windows(blocks, PULL_S)
    while time.monotonic() < deadline_s:
        if (ahead := rest.pull(*next(windows))) is not None:
            return rest.mounting(ahead)
    raise UserError("the vehicle did not drive off: try again, or name the axis with --forward")


def _along(axis: Axis) -> Direction:
    direction: Direction = np.eye(3)["xyz".index(axis[1])]
    return -direction if axis[0] == "-" else direction


def _blocks(readings: Iterable[Reading]) -> Iterator[Block]:
    heard_s = time.monotonic()
    for reading in readings:
        if reading.block:
            heard_s = time.monotonic()
            yield reading.block
        elif time.monotonic() - heard_s > _SILENT_S:
            raise UserError(f"the motion sensor gives no samples: {reading.trouble or 'silence'}")


def _windows(blocks: Iterator[Block], span_s: float) -> Iterator[tuple[Samples, Samples | None]]:
    """The newest `span_s` of samples, after each block."""
    window: deque[Block] = deque()
    for block in blocks:
        window.append(block)
        size = round(span_s * (block.rate_hz or 1))
        if sum(map(sample_count, window)) >= size:
            accel_g = [each.accel_g for each in window if each.accel_g is not None]
            gyro_dps = [each.gyro_dps for each in window if each.gyro_dps is not None]
            yield np.concatenate(accel_g), np.concatenate(gyro_dps) if gyro_dps else None
            window.popleft()
