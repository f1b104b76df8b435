import math
import os
import random

import numpy as np
import pytest

from crashcall_schemas.block import Block, Fix
from crashcall_schemas.codec import encode_frame
from crashcall_schemas.limits import MAX_TIME_S
from crashcall_schemas.registry import Vehicle
from crashcall_store.registry import queue_vehicles

METHODS = ["vitals", "threshold", "chi-square", "obd", "rollover", "moto-ecall", "elm"]


def odd_frames(seed, now_s):
    """Each is valid, and no sensor would send them."""
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    time_s, rate_hz = pick([0, now_s, MAX_TIME_S - 1]), pick([0.1, 4, 100, 100, 1000, 100_000])

    def samples(count):
        values = rng.normal([0, 0, pick([0, 1, 1, -1])], pick([0, 0.02, 3, 600]), (count, 3))
        values[rng.random((count, 3)) < pick([0, 0, 0.3, 1])] = np.nan
        return pick([None, *[values.astype(np.float32)] * 4])

    for seq in range(25):
        count = min(pick([1, 2, 30, 100, 700]), math.ceil(3 * rate_hz))
        block = Block(
            *(pick("aaaab"), pick([seq, seq, seq, 0, 2**63 - 1]), time_s, rate_hz),
            *(samples(count), samples(pick([count, count, 1])), pick([None, 0, 50, 500])),
            pick([None, Fix(90, 180), Fix(-1, -180, 1e6, 0)]),
            *(pick([None, False, False, True]), pick([None, True]), pick([None, 0, 254])),
            *(pick([None, 0, 16]), pick([None, 0, 254]), pick([False, True])),
        )
        yield encode_frame(block)
        time_s = min(max(0, block.end_s + pick([0, 0, 0, -3, 1e4, -1e10])), MAX_TIME_S - 1)


@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_EXAMPLES", 12))))
def test_no_valid_frame_makes_the_detector_fail(bench, caplog, seed):
    kind, methods = ["car", "motorcycle"][seed % 2], METHODS * (seed % 3 == 0)
    pipe = bench.store.pipeline()
    queue_vehicles(pipe, [Vehicle(vehicle_id="car-1", type=kind, algorithms=methods)])
    pipe.execute()
    for number, frame in enumerate(odd_frames(seed, bench.now_s)):
        bench.send(frame)
        if number % 8 == 7:
            bench.restart()
            bench.wait(4)
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []
    assert bench.said("rejected") == []
