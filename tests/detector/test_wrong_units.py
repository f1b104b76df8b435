"""Any one bad fix, clock step or reboot leaves one crash, in the right place at the right time."""

import os
import random

import pytest

from crashcall_lab.benchmarks.load.traffic import SITE, Crash
from crashcall_lab.chaos.flaws import FLAWS
from crashcall_lab.chaos.truth import untruth
from crashcall_locator.position.best_fix import best_fix
from crashcall_schemas.base import utc
from crashcall_schemas.block import Block, Fix
from crashcall_schemas.codec import encode_frame, encode_json_frame
from crashcall_schemas.events import CrashEvent, Location

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 12))


@pytest.mark.parametrize("flaw", FLAWS)
def test_one_flaw_in_a_drive_leaves_one_crash_within_100_m_and_5_s(bench, flaw):
    drive = Crash()
    for seed in range(EXAMPLES):
        rng = random.Random(seed)
        bench.store.flushall()
        bench.restart()
        true = drive.blocks(bench.now_s + 60)
        encode, kill_at = rng.choice([encode_frame, encode_json_frame]), rng.randrange(60)
        for number, block in enumerate(FLAWS[flaw](true, drive.deciding, rng)):
            if block:
                bench.now_s = true[number].end_s + rng.uniform(0.02, 0.3)
                bench.send(encode(block))
                bench.wait(0)
            if number == kill_at:
                bench.restart()
        bench.wait(15)
        crashes = bench.crashes
        assert [crash.severity for crash in crashes] == ["severe"], seed
        located = crashes[0].model_copy(update={"location": best_fix(crashes[0])})
        assert untruth([located], true[drive.deciding]) is None, seed


def test_the_check_of_place_and_time_can_fail():
    impact, place = Block("b", 0, 1000.0, fix=Fix(*SITE)), Location(lat=SITE[0], lon=SITE[1])
    true = CrashEvent(
        crash_id="c", vehicle_id="v", time=utc(1000), severity="severe", location=place
    )
    far = place.model_copy(update={"lat": SITE[0] + 0.001})
    assert untruth([true], impact) is None
    assert untruth([true, true], impact) == "has 2 crashes"
    assert untruth([true.model_copy(update={"location": far})], impact) == "is placed 111 m off"
    assert untruth([true.model_copy(update={"time": utc(994)})], impact) == "is timed 6 s off"
