import time
from dataclasses import replace

import pytest

from crashcall_gateway import clock
from crashcall_gateway.gateway import Gateway
from crashcall_gateway.modem.texts import alert
from crashcall_gateway.settings import GatewaySettings
from crashcall_runtime.mqtt import Broker
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.unit import Command, Signal
from tests.gateway.drives import NOW_S, drive

STEPS_S = [-3 * 86_400, -20, 20, 3 * 86_400]


class Bench:
    """A gateway with no link, whose time passes only as it is fed."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.uptime_s, self.gateway = folder, 0.0, None
        monkeypatch.setattr(clock, "system_clock_is_synchronised", lambda: False)
        monkeypatch.setattr(clock, "time", self)
        self.restart()

    def monotonic(self):
        return self.uptime_s

    def time(self):
        return NOW_S

    def restart(self):
        if self.gateway:
            self.gateway.__exit__()
        settings = GatewaySettings(vehicle_id="car-1", mode="triggered")
        self.gateway = Gateway(settings, Broker.at("mqtt://127.0.0.1:1"), self.folder, resume=True)
        self.gateway.set_clock()

    def drive(self, *args, **options):
        for run in drive(*args, **options):
            own = self.gateway.clock
            self.gateway.feed(replace(run, time_s=own.now(), clock_unset=own.is_unset))
            self.wait(0.05)

    def wait(self, seconds):
        self.uptime_s += seconds
        self.gateway.tick()

    def hear_satellites(self, ahead_s):
        for _ in range(3):
            self.gateway.clock.hear_satellites(self.gateway.clock.now() + ahead_s, self.uptime_s)
        self.gateway.set_clock()

    def kept(self, *, signals):
        read = Signal.model_validate_json if signals else decode_frame
        return [read(e.payload) for e in self.gateway.uplink.kept() if e.is_signal == signals]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path, monkeypatch)
    yield bench
    bench.gateway.__exit__()


def test_the_clock_is_set_by_agreeing_satellites_but_not_during_a_crash(monkeypatch):
    monkeypatch.setattr(clock, "system_clock_is_synchronised", lambda: False)
    unit, true_s, uptime_s = clock.Clock(), time.time() + 86_400, time.monotonic()
    for wrong_s in (10**8, 0, 0):
        unit.hear_satellites(true_s + wrong_s, uptime_s)
        assert unit.check(may_step=True) == 0
    unit.hear_satellites(true_s, uptime_s)

    assert (unit.check(may_step=False), unit.is_right) == (0, False)
    assert unit.check(may_step=True) == pytest.approx(86_400, abs=5)
    assert unit.is_right


@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_crash_just_after_the_clock_is_set_keeps_its_lead_in_and_its_fix(bench, step_s):
    bench.drive(8)
    bench.hear_satellites(step_s)
    bench.drive(1, 0.1)

    [alarm], frames = bench.gateway.alarms.known, bench.kept(signals=False)
    assert alarm.impact_s == pytest.approx(NOW_S + step_s + 8.1, abs=0.1)
    assert frames[0].time_s <= alarm.impact_s - 5
    assert [f.time_s for f in frames] == sorted(f.time_s for f in frames)
    assert not any(frame.clock_unset for frame in frames)
    assert " UTC. At 42.50630" in alert(alarm, "Van 1", bench.gateway.clock.now())


@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_countdown_keeps_its_time_when_the_satellites_come(bench, step_s):
    bench.drive(12, 6, delta_v_kmh=18)
    before_s = bench.gateway.banner().remaining_s
    bench.hear_satellites(step_s)
    bench.wait(10)
    assert bench.gateway.banner().remaining_s == before_s - 10


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_crash_on_an_unset_clock_keeps_its_name_once_the_clock_is_set(bench, step_s, restart):
    bench.drive(28, 6)
    bench.wait(980)
    if restart:
        bench.restart()
    bench.hear_satellites(step_s)
    [alarm], frame = bench.gateway.alarms.known, bench.kept(signals=False)[0]
    assert not bench.gateway.clock.is_unset
    assert alarm.place.time_s == pytest.approx(alarm.impact_s + 22, abs=1)

    bench.gateway.press("cancel")
    [cancel] = bench.kept(signals=True)
    bench.gateway.uplink.commands.put(Command(kind="cancelled", impact_time=cancel.impact_time))
    bench.wait(1)

    assert (cancel.boot, cancel.clock_unset, frame.clock_unset) == (frame.boot, True, True)
    assert cancel.impact_time.timestamp() == pytest.approx(NOW_S + 6, abs=0.1)
    assert cancel.time.timestamp() == pytest.approx(NOW_S + 1008, abs=2)
    assert alarm.server_cancelled


@pytest.mark.parametrize("step_s", STEPS_S)
def test_a_cancel_before_the_clock_is_set_does_not_cover_a_crash_after_it(bench, step_s):
    bench.drive(12, 6, delta_v_kmh=18)
    bench.gateway.press("cancel")
    bench.drive(8, delta_v_kmh=18)
    bench.hear_satellites(step_s)
    bench.drive(12, 6, delta_v_kmh=18)
    assert bench.gateway.banner().headline == "Crash detected"
