import re
import time

import pytest

from crashcall_store.erasure import erase_vehicle
from tests.ops.history import contents
from tests.support.frames import SITE, drive


async def erase(bench, store):
    for crash in bench.crashes:
        bench.set_status(crash, "closed")
    await erase_vehicle(store, "car-1")
    bench.now_s = time.time() + 0.01


def traces(bench):
    private = re.compile(r"car-1|42\.5063")
    return [key for key, value in contents(bench.store).items() if private.search(f"{key}{value}")]


async def test_what_the_detector_has_yet_to_write_is_erased_too(bench, store):
    bench.send(*drive(60)[:8])
    bench.send({"online": True}, kind="status")
    bench.send(b"junk")
    await erase(bench, store)
    for _ in range(3):
        bench.wait(4)
    assert traces(bench) == []


@pytest.mark.parametrize("restart", [False, True])
async def test_a_resent_crash_or_sos_stays_erased(bench, store, restart):
    frames, pressed_s = drive(60, start_s=int(bench.now_s) - 60, seconds=45), bench.now_s - 1
    bench.send(*frames[:8])
    bench.press("sos", at_s=pressed_s)
    await erase(bench, store)
    if restart:
        bench.restart()
    bench.send(*frames)
    bench.press("sos", at_s=pressed_s)
    bench.wait(4)
    assert (bench.crashes, bench.sighting) == ([], None)


async def test_a_new_crash_right_after_an_erasure_is_found_and_has_no_old_fix(bench, store):
    bench.send(*drive(start_s=bench.now_s - 15))
    await erase(bench, store)
    elsewhere = SITE | {"lat": 42.507}
    bench.stream(*drive(12, start_s=bench.now_s, boot="next", fix=elsewhere, impact_s=0.95))
    assert {point.lat for point in bench.crashes[0].track} == {42.507}
    assert bench.sighting.fix.lat == 42.507
