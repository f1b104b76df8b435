"""Writes blocks as a clean recording."""

from collections.abc import Iterable, Iterator
from typing import TextIO

import numpy as np

from crashcall_runtime.recordings.channels import ACCEL, CHANNELS, FIX, GYRO
from crashcall_schemas.block import Block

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
