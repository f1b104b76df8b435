"""`crashcall gateway` as a process, with peers for its hardware."""

import json
import os
import random
import resource
import select
import subprocess

import pytest

from crashcall_runtime.processes.children import crashcall
from tests.gateway.drives import accel_g, write_recording
from tests.gateway.peers import Arduino, Cable, Elm, GsmModem, Talker, rmc
from tests.gateway.server import Server
from tests.gateway.story import DESK
from tests.ops.mosquitto import Mosquitto
from tests.support.processes import run
from tests.support.waiting import until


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

    # The frames' acks may overtake the events, and the first event may be of half a pulse.
    crash = until(lambda: listener.heard("crashes/#", direction="front"))[-1]
    assert {each["crash_id"] for each in listener.heard("crashes/#")} == {crash["crash_id"]}
    assert crash["severity"] == "severe"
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


def test_a_replay_uses_the_modem_only_when_told_to(vehicle, tmp_path):
    vehicle.cable.cut = True
    crash = write_recording(tmp_path / "crash.csv", duration_s=8, impact_s=6)
    command = ["replay", crash, "--vehicle-id", "car-1", "--config", vehicle.config, "--wait", 1]
    run(*command, "--speed", 50)
    assert vehicle.modem.parts == []
    run(*command, "--speed", 0, "--modem")
    assert len(vehicle.modem.texts(DESK)) == 1
