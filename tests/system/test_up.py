import signal
import socket

import psutil
import pytest

from crashcall_runtime.ports import free_port
from crashcall_runtime.processes.children import Child
from tests.support.frames import drive, send
from tests.support.listener import Listener
from tests.support.processes import run, start_mosquitto, system_program
from tests.support.up import CREW, DISPATCH, FAMILY, FAR_CREW
from tests.support.waiting import until


def alive(processes):
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if is_alive(process)]


def test_frames_sent_three_times_reach_each_phone_once(up):
    up.env["CRASHCALL_ACKNOWLEDGE_S"] = "3600"  # a slow machine must not reach the second crew
    up.start().import_registry()
    assert up.said("NOBODY WILL REALLY BE ALERTED")
    frames = drive(60)
    with Listener(up.mqtt_url) as client:
        send(client, "van-1", frames * 3)
        send(client, "quiet-1", drive())
        send(client, "stranger", drive(60))
        located = client.wait_for("crashes/van-1/located")
        client.wait_for("crashes/van-1/updated", status="notified")
        # The stranger's frames came last, so by its alert all the others have had their chance.
        until(lambda: up.said("NOT SENT", f"text to {DISPATCH}", "stranger"))
        until(lambda: up.said(f"call to {CREW}", "Van driver") and up.said(f"text to {FAMILY}"))
        assert len(client.heard("crashes/van-1/detected")) == 1
        assert client.heard("crashes/quiet-1/#") == []
    assert (located["severity"], located["direction"]) == ("severe", "front")
    assert (located["location"]["lat"], located["location"]["lon"]) == (42.5063, 1.5218)
    assert [responder["responder_id"] for responder in located["responders"]] == ["near", "far"]
    for number in (CREW, FAMILY):
        [text] = until(lambda number=number: up.said("NOT SENT", f"text to {number}", "Van driver"))
        for part in ("TEST 001", "severe", "42.5063", "1.5218", "https://", located["time"][11:16]):
            assert part.lower() in text.lower()
    assert not up.said(f"to {FAR_CREW}")

    listening = [c for p in up.children() for c in p.net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    second = run("up", env=up.env)
    assert (second.returncode, second.stderr.count("\n")) == (2, 1)
    assert "already running" in second.stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_it_restarts_a_dead_child_and_leaves_none_behind(up, stop):
    up.start().child("locator").kill()
    until(lambda: up.said("the locator was killed by SIGKILL; starting it again"))
    with Listener(up.mqtt_url) as client:
        send(client, "van-1", drive(60))
        client.wait_for("crashes/van-1/located")
    children = up.children()
    up.process.send_signal(stop)
    assert up.process.wait(60) == 0
    assert alive(children) == []
    assert not up.said("Traceback")


def test_after_kill_9_of_everything_a_stored_crash_is_still_sent(up):
    up.import_registry()
    up.start().child("notifier").suspend()
    with Listener(up.mqtt_url) as client:
        send(client, "van-1", drive(60))
        client.wait_for("vehicles/van-1/commands", kind="ack", seq=6)
    children = up.children()
    up.process.kill()
    until(lambda: not alive(children))
    assert not up.said(f"to {FAMILY}")
    up.start()
    until(lambda: up.said(f"text to {FAMILY}") and up.said(f"call to {CREW}"))


@pytest.mark.parametrize("variable", ["CRASHCALL_MQTT_PORT", "CRASHCALL_HTTP_PORT"])
def test_a_taken_port_is_one_clear_line(up, variable):
    with socket.create_server(("127.0.0.1", port := int(up.env[variable]))):
        result = run("up", env=up.env)
    line = f"crashcall: port {port} on 127.0.0.1 is already in use: set {variable} to another\n"
    assert (result.returncode, result.stdout, result.stderr) == (2, "", line)


@pytest.mark.parametrize(
    ("variable", "url", "cause"),
    [
        ("CRASHCALL_MQTT_URL", "mqtt://me:hunter2@127.0.0.1:{}", "cannot reach the broker"),
        ("CRASHCALL_REDIS_URL", "redis://:hunter2@127.0.0.1:{}", "cannot use the store"),
    ],
)
def test_a_server_that_is_not_there_is_one_line_without_its_password(up, variable, url, cause):
    with socket.socket() as reserved:  # bound but not listening, so nobody else can be there
        reserved.bind(("127.0.0.1", 0))
        result = run("up", env=up.env | {variable: url.format(reserved.getsockname()[1])})
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert "hunter2" not in result.stderr


def test_with_urls_set_it_uses_mosquitto_and_redis(up, processes, tmp_path):
    redis_port = free_port()
    redis = [system_program("redis-server"), "--bind", "127.0.0.1", "--port", str(redis_port)]
    processes.start(Child("redis", [*redis, "--dir", str(tmp_path)], ready_pattern="Ready to"))
    up.env["CRASHCALL_MQTT_URL"] = start_mosquitto(processes, tmp_path)
    up.env["CRASHCALL_REDIS_URL"] = f"redis://127.0.0.1:{redis_port}"
    up.start().import_registry()
    with Listener(up.env["CRASHCALL_MQTT_URL"]) as client:
        send(client, "van-1", drive(60))
        until(lambda: up.said(f"text to {FAMILY}") and up.said(f"call to {CREW}"))
    assert not (tmp_path / "data" / "store").exists()
