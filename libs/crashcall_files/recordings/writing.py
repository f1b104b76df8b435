"""Writes blocks, or the frames stored around a crash, as a clean recording."""

import contextlib
import io
from collections.abc import Iterable, Iterator
from typing import TextIO

import numpy as np

from crashcall_files.recordings.channels import ACCEL, CHANNELS, FIX, GYRO
from crashcall_schemas.block import Block
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.limits import FrameError

_SLOW = CHANNELS[1 + len(ACCEL) + len(GYRO) :]


def write_recording(blocks: Iterable[Block], text_file: TextIO) -> None:
    """A row for each sample. A block's slow readings go on its last row."""
    text_file.write(",".join(CHANNELS) + "\n")
    for block in blocks:
        text_file.write(("," * len(_SLOW) + "\n").join(_sample_rows(block)))
        text_file.write("".join(f",{cell}" for cell in _slow_cells(block)) + "\n")


def _sample_rows(block: Block) -> Iterator[str]:
    sensors = (block.accel_g, block.gyro_dps)
    count = max((len(samples) for samples in sensors if samples is not None), default=1)
    table = np.full((max(count, 1), 7), np.nan)
    table[:, 0] = block.time_s + np.arange(len(table)) / (block.rate_hz or 1)
    for first, samples in zip((1, 4), sensors, strict=True):
        if samples is not None:
            table[: len(samples), first : first + 3] = samples
    for row in table.tolist():
        yield "{:.6f},{:.4f},{:.4f},{:.4f},{:.2f},{:.2f},{:.2f}".format(*row).replace("nan", "")


def _slow_cells(block: Block) -> Iterator[str]:
    for channel in _SLOW:
        value = getattr(block.fix, channel, None) if channel in FIX else getattr(block, channel)
        yield "" if value is None else f"{round(float(value), 7):.10g}"


def window_blocks(frames: Iterable[bytes]) -> list[Block]:
    """Each frame once, in the order in which the unit made them."""
    boots: dict[str, dict[int, Block]] = {}
    for frame in frames:
        with contextlib.suppress(FrameError):
            block = decode_frame(frame)
            boots.setdefault(block.boot, {}).setdefault(block.seq, block)
    runs = ([blocks[seq] for seq in sorted(blocks)] for blocks in boots.values())
    return [block for run in sorted(runs, key=lambda run: run[0].time_s) for block in run]


def recording_text(frames: Iterable[bytes]) -> str:
    """`time_s` is the unit's clock, in Unix seconds."""
    text = io.StringIO()
    write_recording(window_blocks(frames), text)
    return text.getvalue()
