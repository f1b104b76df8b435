import time

import pytest

from crashcall_store import keys
from crashcall_store.clock import ServerClock


class Machine:
    def __init__(self, boot, unix_s):
        self.boot, self.unix_s, self.uptime_s = boot, unix_s, 50.0

    def wait(self, seconds):
        self.unix_s += seconds
        self.uptime_s += seconds

    async def start(self, store):
        clock = ServerClock(lambda: self.unix_s, lambda: self.uptime_s, self.boot)
        await clock.join(store)
        return clock


async def test_steady_time_is_unix_time_until_the_clock_is_stepped(store):
    clock = ServerClock()
    await clock.join(store)
    moment = clock.read()
    assert moment.stepped_s == 0
    assert moment.steady_s == moment.now_s <= time.time()


@pytest.mark.parametrize("step_s", [-120, 1.45e9])
async def test_a_step_moves_steady_time_neither_in_a_process_nor_in_its_successor(store, step_s):
    machine = Machine("a", 3.2e8)
    running = await machine.start(store)
    machine.unix_s += step_s
    machine.wait(7)
    for clock in (running, await machine.start(store)):
        assert clock.read().now_s == machine.unix_s
        assert clock.read().steady_s == pytest.approx(3.2e8 + 7, abs=0.01)


@pytest.mark.parametrize(("store_clock_moved_s", "counted_s"), [(600, 600), (-1.45e9, 0)])
async def test_steady_time_goes_on_after_a_reboot(store, store_clock_moved_s, counted_s):
    await Machine("a", 1.8e9).start(store)
    await store.hincrbyfloat(keys.CLOCK, "marked", -store_clock_moved_s)
    rebooted = await Machine("b", 1.8e9 + store_clock_moved_s).start(store)
    assert rebooted.read().steady_s == pytest.approx(1.8e9 + counted_s, abs=30)
