"""`crashcall gateway` as a process, with peers for its hardware."""

import json
import os
import random
import resource
import select
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from crashcall_cli.main import main
from crashcall_detection.detector import Detector
from crashcall_detection.findings import Verdict
from crashcall_gateway.alarm import alarm
from crashcall_gateway.alarm.signals import signal_about
from crashcall_gateway.gateway import Gateway
from crashcall_gateway.settings import GatewaySettings, gateway_settings
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import crashcall
from crashcall_runtime.settings import load_settings
from tests.gateway.drives import HERE, accel_g, drive, write_recording
from tests.gateway.peers import Arduino, Cable, Elm, GsmModem, Talker, rmc
from tests.gateway.server import Server
from tests.ops.mosquitto import Mosquitto
from tests.support.processes import run
from tests.support.waiting import until

DESK = "+12025550100"
DEPLOY = Path(__file__).parents[2] / "deploy/gateway"


class Vehicle:
    def __init__(self, folder, processes, cable, motion, position, modem):
        self.cable, self.motion, self.position, self.modem = cable, motion, position, modem
        self.queue = folder / "unit/gateway/car-1"
        self.config = folder / "unit.toml"
        self.config.write_text(
            f"""
            data_dir = '{folder / "unit"}'
            mqtt_url = '{cable.url}'
            [gateway]
            vehicle_id = 'car-1'
            name = 'Фургон 1'
            motion.source = '{motion.source}'
            position.source = '{position.source}'
            modem = {{ source = '{modem.source}', text = ['+1 (202) 555-0100'] }}
            """,
            encoding="utf-8",
        )
        self._processes = processes

    def start(self, **env):
        self.unit = self._processes.service(
            "gateway", "--config", self.config, env=os.environ | env
        )

    def says(self, words):
        return until(lambda: [line for line in self.unit.lines if words in line])

    def crash(self, delta_v_kmh=50):
        self.motion.script = accel_g(1.5, 1, delta_v_kmh).tolist()


@pytest.fixture
def vehicle(tmp_path, processes, broker):
    with (
        Cable(broker.port) as cable,
        Arduino(tmp_path / "imu") as motion,
        Talker(tmp_path / "gps", lambda: rmc(date="")) as position,
        GsmModem(tmp_path / "modem") as modem,
    ):
        yield Vehicle(tmp_path, processes, cable, motion, position, modem)


def until_health(server, **health):
    until(lambda: health.items() <= server.status().get("sensors", {}).items())


def has_jolt(frames):
    return any(f.accel_g is not None and f.accel_g[:, 0].min() < -10 for f in frames)


def test_a_crash_during_a_cut_link_survives_kill_9_and_arrives_once(
    vehicle, server, listener, processes, env
):
    processes.service("detector", env=env)
    server.acking = False
    vehicle.start()
    until_health(server, motion="ok", position="ok", modem="ok")
    vehicle.cable.cut = True
    until(lambda: server.status()["online"] is False)  # the last will
    vehicle.crash()
    vehicle.says("Alert sent by modem")
    vehicle.unit.kill()
    assert listener.heard("crashes/+/detected") == []

    vehicle.cable.cut, since = False, len(server.messages)
    vehicle.start()
    until(lambda: not list(vehicle.queue.glob("*.queue")))

    crash = until(lambda: [c for c in listener.heard("crashes/#") if c["delta_v_kmh"]])[-1]
    assert {each["crash_id"] for each in listener.heard("crashes/#")} == {crash["crash_id"]}
    assert (crash["severity"], crash["direction"]) == ("severe", "front")
    [text] = vehicle.modem.texts(DESK)
    assert text.startswith("Crashcall: SEVERE CRASH. Фургон 1")
    assert "42.50630,1.52180" in text
    sent = [(t, p) for t, p in server.messages[since:] if t.endswith(("frames", "signals"))]
    assert json.loads(sent[0][1])["numbers"] == [DESK]


def test_a_crash_whose_verdict_died_with_the_power_is_judged_at_the_next_start(vehicle, server):
    vehicle.modem.registered = False
    vehicle.start()
    until_health(server, motion="ok", position="ok")
    vehicle.cable.cut = True
    vehicle.crash()
    vehicle.says("Nobody has been reached yet")
    vehicle.unit.kill()
    (vehicle.queue / "state.json").write_bytes(b"\0" * 100)
    (vehicle.queue / "000000000000.queue").write_bytes(random.Random(0).randbytes(5000))

    vehicle.modem.registered = True
    vehicle.start()

    assert "SEVERE CRASH" in until(lambda: vehicle.modem.texts(DESK))[0]
    vehicle.says("part of the queue was damaged")


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_disk_that_takes_no_more_does_not_stop_a_live_alert(vehicle, server):
    vehicle.start()
    resource.prlimit(vehicle.unit.pid, resource.RLIMIT_FSIZE, (0, 0))
    until_health(server, motion="ok")
    vehicle.crash()

    until(lambda: has_jolt(server.frames()))
    until(lambda: "cannot write to the disk" in str(server.status()["faults"]))
    vehicle.cable.cut = True
    assert "SEVERE CRASH" in until(lambda: vehicle.modem.texts(DESK))[0]


def test_unplugged_and_babbling_sensors_degrade_the_status_and_stop_nothing(
    vehicle, server, tmp_path
):
    rng = random.Random(0)
    with Elm(tmp_path / "obd") as adapter:
        with vehicle.config.open("a") as config:
            config.write(f"obd.source = '{adapter.source}'")
        vehicle.start()
        until_health(server, motion="ok", position="ok", obd="ok")
        vehicle.motion.unplug()
        vehicle.position.speak = lambda: rng.randbytes(2000)
        until_health(server, motion="down", position="degraded", obd="ok")
        vehicle.says("The motion sensor is not working")
        until(lambda: [f for f in server.frames() if f.accel_g is None and f.speed_kmh == 57])

    vehicle.motion.plug()
    until_health(server, motion="ok", obd="down")
    vehicle.crash()
    until(lambda: has_jolt(server.frames()))
    vehicle.unit.stop()
    until(lambda: server.status()["online"] is False)


class Screen:
    def __init__(self, far_end):
        self._far_end, self._shown = far_end, b""

    def type(self, keys):
        self._shown = b""
        os.write(self._far_end, keys)

    def shows(self, words):
        until(lambda: words.encode() in self._read())

    def _read(self):
        while select.select([self._far_end], [], [], 0)[0]:
            self._shown += os.read(self._far_end, 65536)
        return self._shown


@pytest.fixture
def screen(vehicle):
    far_end, near_end = os.openpty()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], near_end)
    env = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "30"}
    with subprocess.Popen(
        crashcall("gateway", "--config", vehicle.config), env=env, **streams
    ) as unit:
        yield Screen(far_end)
        unit.kill()
    os.close(far_end)
    os.close(near_end)


def test_the_cab_shows_what_is_happening_and_its_keys_reach_the_server(screen, server):
    screen.shows("42.50630, 1.52180")
    until_health(server, motion="ok")
    server.tell("car-1", kind="warning", text="Driving at 130 km/h [/bold]\x1b[2J")
    screen.shows("Driving at 130 km/h [/bold][2J")

    server.tell("car-1", kind="countdown", remaining_s=99, impact_time="2026-05-04T09:30:00Z")
    screen.shows("Crash detected: calling for help in 9")
    screen.type(b"n")
    screen.shows("Calling for help")
    screen.type(b"c")
    screen.shows("Alert cancelled")

    screen.type(b"tss")
    [sos] = until(lambda: server.signals(kind="sos"))
    server.tell("car-1", kind="help_is_coming", impact_time=sos["time"], eta_s=400)
    screen.shows("Help is on the way")
    kinds = {signal["id"]: signal["kind"] for signal in server.signals()}
    assert list(kinds.values()) == ["send_now", "cancel", "sos"]
    assert sos["fix"]["lat"] == 42.5063


def test_it_connects_over_tls_with_its_own_account_and_no_other(tmp_path, capsys, processes):
    mosquitto = Mosquitto(tmp_path, capsys)
    url = mosquitto.enrol("vehicle", "car-1")
    processes.start(mosquitto)

    def start(name, url, ca_file=mosquitto.ca_file):
        env = {"DATA_DIR": tmp_path / name, "MQTT_URL": url, "MQTT_CA_FILE": ca_file or ""}
        env = os.environ | {f"CRASHCALL_{name}": str(value) for name, value in env.items()}
        return processes.service("gateway", "--vehicle-id", "car-1", env=env).lines

    with Server(mosquitto.services_url) as server:
        untrusting = start("a", url, ca_file=None)
        mistyped = start("b", url.replace("@", "x@"))
        until(lambda: "certificate verify failed" in str(untrusting))
        until(lambda: "it refused this unit" in str(mistyped))
        assert server.status() == {}
        start("c", url)
        until(lambda: server.status().get("online"))


def test_a_crash_that_the_server_does_not_see_is_raised_over_the_link(
    server, broker, listener, processes, env, tmp_path, monkeypatch
):
    processes.service("detector", env=env)
    monkeypatch.setattr(alarm, "RAISE_AFTER_S", 0)
    with Gateway(GatewaySettings(vehicle_id="car-1"), Broker.at(broker.url), tmp_path) as gateway:
        now_s = gateway.clock.now()
        gateway.alarms.locate(HERE, now_s)
        gateway.alarms.judge(Verdict(now_s, now_s, "severe", ()), now_s, countdown_s=30)
        [crash] = until(lambda: gateway.tick() or listener.heard("crashes/car-1/detected"))
        server.tell("car-1", kind="dispatching", impact_time=crash["unit_time"])
        until(lambda: gateway.tick() or gateway.banner().headline == "Help is being called")
    assert (crash["severity"], crash["track"][-1]["lat"]) == ("severe", HERE.lat)


def test_a_replay_uses_the_modem_only_when_told_to(vehicle, tmp_path):
    vehicle.cable.cut = True
    crash = write_recording(tmp_path / "crash.csv", duration_s=8, impact_s=6)
    command = ["replay", crash, "--vehicle-id", "car-1", "--config", vehicle.config, "--wait", 1]
    run(*command, "--speed", 50)
    assert vehicle.modem.parts == []
    run(*command, "--speed", 0, "--modem")
    assert len(vehicle.modem.texts(DESK)) == 1


def test_the_shipped_example_is_valid():
    settings = gateway_settings(load_settings(DEPLOY / "crashcall.toml", environ={}))
    assert (settings.mode, settings.modem.text) == ("triggered", [DESK, "+12025550101"])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "Set vehicle_id"),
        ("vehicle_id = 'a'\nmotion.sorce = 'x'", "motion.sorce: no such setting"),
        ("vehicle_id = 'a'\nobd = {source = 'x', values = ['revs']}", "must be one of"),
        ("vehicle_id = 'a'\nmodem = {source = 'x', text = ['1;ATH']}", "must be a phone number"),
        ("vehicle_id = 'a'\nmodem.source = 'x'", "give numbers"),
        ("vehicle_id = 'a'\ngpio = {sos = 4, cancel = 4}", "used twice"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, capsys, table, cause):
    (tmp_path / "unit.toml").write_text(f"[gateway]\n{table}")
    assert main(["gateway", "--config", str(tmp_path / "unit.toml")]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("vehicle", "unit"), [("van", "phone"), ("truck", "fixed"), ("bus", "fixed")]
)
def test_the_units_detector_is_told_the_kind_of_vehicle_and_of_unit(
    server, broker, tmp_path, monkeypatch, vehicle, unit
):
    profiles = []
    monkeypatch.setattr(
        "crashcall_gateway.gateway.Detector", lambda p: profiles.append(p) or Detector(p)
    )
    config, drive = tmp_path / "unit.toml", write_recording(tmp_path / "drive.csv", 1)
    config.write_text(f"data_dir = '{tmp_path}'\nmqtt_url = '{broker.url}'")
    options = f"--vehicle-id car-1 --speed 0 --vehicle {vehicle} --unit {unit}".split()
    monkeypatch.setattr("crashcall_cli.commands.replay.start_logging", lambda *_: None)

    assert main(["replay", str(drive), "--config", str(config), *options]) == 0
    assert [(profile.vehicle, profile.unit) for profile in profiles] == [(vehicle, unit)]


def test_the_first_releases_state_and_queue_are_taken_up(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "stored/1/gateway", tmp_path / "gateway")
    broker = Broker.at(f"mqtt://127.0.0.1:{free_port()}")
    with Gateway(GatewaySettings(vehicle_id="van-2"), broker, tmp_path, resume=True) as gateway:
        [known] = gateway.alarms.known
        assert (known.severity, known.asked_s) == ("severe", 1797733310.6466827)
        assert (known.place.fix, known.is_waiting) == (HERE, True)
        assert gateway.uplink.kept()


@pytest.fixture
def counting_down(tmp_path):
    """A gateway with no link, just after a moderate crash, and the next block of its drive."""
    broker = Broker.at(f"mqtt://127.0.0.1:{free_port()}")
    blocks = drive(12, 6, delta_v_kmh=18)
    with Gateway(GatewaySettings(vehicle_id="car-1"), broker, tmp_path) as gateway:
        while not gateway.alarms.known:
            gateway.feed(next(blocks))
        yield gateway, next(blocks)


def queued_signals(gateway):
    return [json.loads(e.payload)["kind"] for e in gateway.uplink.kept() if e.is_signal]


def test_a_cancel_still_in_the_queue_is_taken_back_when_worse_news_comes(counting_down):
    gateway, block = counting_down
    gateway.press("cancel")
    gateway.feed(replace(block, airbag=True))
    assert queued_signals(gateway) == ["send_now"]


def test_a_cancel_overtakes_the_queued_signals_that_would_page_people(counting_down):
    gateway, _ = counting_down
    gateway.press("send_now")
    gateway.uplink.send(
        [signal_about(gateway.alarms.known[0], "sent_by_modem", gateway.clock.now())]
    )
    gateway.press("cancel")
    assert queued_signals(gateway) == ["cancel", "sent_by_modem"]
