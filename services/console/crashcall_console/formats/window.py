"""The frames stored around a crash, as a recording that `crashcall detect` reads."""

import contextlib
import io
from collections.abc import Iterable

from crashcall_runtime.recordings import write_recording
from crashcall_schemas.block import Block
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.limits import FrameError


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
