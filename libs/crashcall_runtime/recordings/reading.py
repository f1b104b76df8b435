"""Reads a recording as blocks."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from crashcall_runtime.errors import UserError
from crashcall_runtime.recordings.channels import CHANNELS, TIME, Rows
from crashcall_runtime.recordings.cutting import cut_blocks
from crashcall_schemas.block import Block


def read_recording(path: Path | str, columns: str | None = None) -> Iterator[Block]:
    """`columns` names those of a file with no header, with commas between."""
    return cut_blocks(_chunks(Path(path), columns))


def _chunks(path: Path, columns: str | None) -> Iterator[Rows]:
    with path.open(encoding="utf-8-sig") as file:
        names = (columns or file.readline()).strip().split(",")
        if TIME not in names:
            raise UserError(f"{path} has no {TIME} column")
        while text := "".join(islice(file, 50_000)):
            text = text.replace(",,", ",nan,").replace(",,", ",nan,").replace(",\n", ",nan\n")
            table = np.loadtxt(text.splitlines(), delimiter=",", ndmin=2)
            yield {name: table[:, i] for i, name in enumerate(names) if name in CHANNELS}
