"""The gateway's settings, and the gateway in this process, with no sensors."""

import json
import shutil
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
from crashcall_runtime.settings import load_settings
from tests.gateway.drives import HERE, drive, write_recording
from tests.gateway.story import DESK
from tests.support.waiting import until

DEPLOY = Path(__file__).parents[2] / "deploy/gateway"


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
    config, file = tmp_path / "unit.toml", write_recording(tmp_path / "drive.csv", 1)
    config.write_text(f"data_dir = '{tmp_path}'\nmqtt_url = '{broker.url}'")
    options = f"--vehicle-id car-1 --speed 0 --vehicle {vehicle} --unit {unit}".split()
    monkeypatch.setattr("crashcall_cli.commands.replay.start_logging", lambda *_: None)

    assert main(["replay", str(file), "--config", str(config), *options]) == 0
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
