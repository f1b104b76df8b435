"""The quick way to read a flawless JSON frame must give just what the model gives."""

import json
import random

import numpy as np

from crashcall_schemas import codec, plain_json
from crashcall_schemas.frame import Frame
from crashcall_schemas.limits import FrameError

ODD = [
    *(
        None,
        True,
        0,
        1,
        -1,
        1.5,
        3000,
        1e39,
        10**400,
        2**64,
        float("nan"),
        float("inf"),
        1777887000,
    ),
    *("", "1", "abc", "true", "2026-05-04", [], {}, [1, 2, 3], [[1, 2]], [[1, 2, 3, 4], [1, 2]]),
    *(["abc"], [{"a": 1, "b": 2, "c": 3}], {"abc": 1}, [[[1], 2, 3]], [[0, 0, 1]] * 11, 0.1),
]
TRICKY = [
    b'{"boot":"b","seq":1,"time":1777887000,"rate_hz":100,%s}' % rest
    for rest in (
        b'"accel_g":[[1,2],[3,4,5,6]]',
        b'"accel_g":[[1,2],[3,4,5,6]],"note":"[,,][,,]"',
        b'"accel_g":[1,[2,3,4,5,6]],"more":[1,2,3]',
        b'"accel_g":[[0,0,1]],"seq":2,"accel_g":[[0,0,2]]',
        b'"fix":{"lat":1,"lon":2,"lat":3}',
        b'"accel_g":[ [ 1e-2, -0.0,\n1E+0 ] ]',
    )
]


def odd_frame(dice):
    frame = {"boot": "b", "seq": 3, "time": "2026-05-04T10:00:00Z", "rate_hz": 100}
    frame |= {name: [[dice.random(), 0, 1] for _ in range(12)] for name in ("accel_g", "gyro_dps")}
    frame["fix"] = {"lat": 52, "lon": 1.5, "accuracy_m": 4}
    part = dice.choice([frame, frame, frame, frame["fix"], frame["accel_g"], frame["gyro_dps"][0]])
    names = list(Frame.model_fields) if part is frame else part
    part[dice.choice(range(len(part)) if isinstance(part, list) else list(names))] = dice.choice(
        ODD
    )
    return json.dumps(frame if dice.random() < 0.98 else dice.choice(ODD)).encode()


def read(payload):
    try:
        block = codec.decode_frame(payload)
    except FrameError as error:
        return str(error), error.boot, error.seq
    values = [getattr(block, name) for name in block.__slots__]
    return [(v.shape, v.tobytes()) if isinstance(v, np.ndarray) else repr(v) for v in values]


def test_a_frame_with_very_many_names_is_left_to_the_model_which_reads_it():
    frame = {"boot": "b", "seq": 1, "time": 1e9} | {f"x{n}": 0 for n in range(1000)}
    payload = json.dumps(frame).encode()
    assert (plain_json.read_plain(payload), codec.decode_frame(payload).seq) == (None, 1)


def test_odd_frames_read_the_same_both_ways(monkeypatch):
    dice = random.Random(0)
    payloads = [odd_frame(dice) for _ in range(3000)] + TRICKY
    assert 300 < sum(plain_json.read_plain(payload) is not None for payload in payloads) < 2500
    quickly = list(map(read, payloads))
    monkeypatch.setattr(plain_json, "simdjson", None)
    for payload, result in zip(payloads, quickly, strict=True):
        assert read(payload) == result, payload
