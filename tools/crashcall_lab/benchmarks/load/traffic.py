"""The simulated fleet's frames: 100 Hz with a gyro, speed and a fix, one frame a second."""

import json
import struct
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile, Verdict
from crashcall_lab.simulator import drive_along
from crashcall_schemas import topics
from crashcall_schemas.base import utc
from crashcall_schemas.block import Block
from crashcall_schemas.codec import encode_frame, encode_json_frame
from crashcall_schemas.limits import MAX_FRAME_S, MAX_SAMPLES

Message = tuple[str, bytes]

SITE = (52.16, -0.98)
_SEQ_AND_TIME = struct.Struct("<Qd")
_SEQ_AT = 4  # in a binary frame


def _with_gyro(blocks: Iterator[Block]) -> list[Block]:
    noise = np.random.default_rng(0)
    return [
        replace(block, gyro_dps=noise.normal(0, 0.5, block.accel_g.shape).astype(np.float32))
        if block.gyro_dps is None and block.accel_g is not None
        else block
        for block in blocks
    ]


def quiet_frames(vehicles: int, name: str, as_json: bool = False) -> Iterator[Message]:
    """Without end, a frame from each vehicle in turn. Each starts at its own point of one drive."""
    drive = _with_gyro(drive_along([(SITE[0] - 0.02, SITE[1]), SITE]))[:-1]
    stamp = _stamp_json if as_json else _stamp_binary
    templates = [_json_tail(block) if as_json else encode_frame(block) for block in drive]
    names = [topics.FRAMES.of(f"{name}-{number}") for number in range(vehicles)]
    start_s = (
        int(time.time()) - 86400
    )  # a fleet sent faster than real time must not reach the future
    for seq in count():
        for number, topic in enumerate(names):
            yield topic, stamp(templates[(seq + number) % len(templates)], seq, start_s + seq)


def _stamp_binary(frame: bytes, seq: int, time_s: float) -> bytes:
    return frame[:_SEQ_AT] + _SEQ_AND_TIME.pack(seq, time_s) + frame[_SEQ_AT + _SEQ_AND_TIME.size :]


def _json_tail(block: Block) -> bytes:
    fields = json.loads(encode_json_frame(block))
    del fields["seq"], fields["time"]
    return json.dumps(fields, separators=(",", ":")).encode()[1:]


def _stamp_json(tail: bytes, seq: int, time_s: float) -> bytes:
    return b'{"seq":%d,"time":"%s",' % (seq, utc(time_s).isoformat().encode()) + tail


class Crash:
    """One severe crash, which any number of vehicles can have."""

    def __init__(self) -> None:
        self._blocks = _with_gyro(drive_along([(SITE[0] - 0.0008, SITE[1]), SITE], crash=True))
        detector = Detector(Profile())
        self.deciding = next(
            index
            for index, block in enumerate(self._blocks)
            if any(isinstance(f, Verdict) and f.severity == "severe" for f in detector.feed(block))
        )

    def blocks(self, now_s: float) -> list[Block]:
        """Its deciding frame ends now."""
        shift_s = now_s - self._blocks[self.deciding].end_s
        return [replace(block, time_s=block.time_s + shift_s) for block in self._blocks]

    def frames(self, vehicle_id: str, as_json: bool = False) -> list[Message]:
        encode = encode_json_frame if as_json else encode_frame
        return [(topics.FRAMES.of(vehicle_id), encode(b)) for b in self.blocks(time.time())]


def heavy_frames() -> Iterator[Message]:
    """One unit's valid frames, as JSON at 1 kHz."""
    samples = np.random.default_rng(0).normal([0, 0, 1], 0.02, (1000, 3)).astype(np.float32)
    tail = _json_tail(Block("flood", 0, 0, 1000, samples))
    start_s = int(time.time()) - 30 * 86400
    return ((topics.FRAMES.of("flooder"), _stamp_json(tail, seq, start_s + seq)) for seq in count())


def dearest_frames() -> Iterator[Message]:
    """The frames within the limits that we found to take longest."""
    noise, count = np.random.default_rng(0), MAX_SAMPLES
    rate_hz = count / MAX_FRAME_S
    violent = noise.normal([0, 0, 1], 8, (count, 3))
    blows = np.tile([0.0, 0, 1], (count, 1))
    blows[np.arange(count) / rate_hz % 1.3 < 0.11, 0] = -20
    gyro_dps = noise.normal(0, 100, (count, 3)).astype(np.float32)
    start_s = int(time.time()) - 4 * MAX_FRAME_S
    for name, accel_g in (("violent", violent), ("blows", blows)):
        for seq in (0, 2, 3, 1):  # the last comes late
            time_s = start_s + seq * MAX_FRAME_S
            block = Block("b", seq, time_s, rate_hz, accel_g.astype(np.float32), gyro_dps, 50)
            yield topics.FRAMES.of(name), encode_frame(block)
    head = {"boot": "b", "seq": 0, "time": start_s, "rate_hz": rate_hz}
    garbled = {"accel_g": _ending_badly(blows), "gyro_dps": _ending_badly(gyro_dps / 20)}
    names = {f"{number:x}": 0 for number in range(28_000)}
    for name, fields in (("garbled", garbled), ("names", names)):
        yield topics.FRAMES.of(name), _with_a_nan(head | fields)
    # A crash behind a lead-in that is as large as can be, and must all be rescaled.
    for seq in range(12):
        in_mg = (blows if seq == 11 else np.tile([0.0, 0, 1], (count, 1))) * 1000
        head = {"boot": "b", "seq": seq, "time": start_s + seq / 4, "ignition": True, "ack": True}
        head |= {"rate_hz": rate_hz if seq == 11 else 4 * count, "accel_g": _ending_badly(in_mg)}
        yield topics.FRAMES.of("dense"), _with_a_nan(garbled | head)


def _with_a_nan(frame: Mapping[str, object]) -> bytes:
    return json.dumps(frame, separators=(",", ":")).encode()[:-1] + b',"speed_kmh":nan}'


def _ending_badly(samples: NDArray[np.floating]) -> list[list[int]]:
    """The quick way of reading them fails only at the last row."""
    return [*samples[:-1].round().astype(int).tolist(), [0]]


def malformed_frames() -> Iterator[Message]:
    """Cut short, and each from another vehicle."""
    frames = quiet_frames(1, "", as_json=True)
    return ((topics.FRAMES.of(f"junk-{n}"), frame[:-9]) for n, (_, frame) in enumerate(frames))
