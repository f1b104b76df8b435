import json
import os
import shutil
import signal
import socket
import struct
import time
from urllib.parse import urlsplit

import httpx
import yaml

from crashcall_cli.main import main
from crashcall_lab.tansu import tansu
from crashcall_runtime.ports import free_port
from crashcall_schemas.topics import ROOT
from tests.ops.stack import Stack, compose_config
from tests.support.frames import drive
from tests.support.processes import system_program
from tests.support.waiting import PATIENCE_S, until

SERVICES = ("detector", "locator", "notifier", "console")
DISPATCH = "+12025550110"
IMEI = "356307042441013"
LOGIN = b"\x00\x0f" + IMEI.encode()


def test_compose_refuses_to_run_without_secrets(tmp_path):
    (tmp_path / ".env").touch()
    refused = compose_config(tmp_path)
    assert refused.returncode != 0
    assert "run crashcall secrets" in refused.stderr


def test_every_container_restarts_is_checked_and_publishes_only_on_loopback(tmp_path):
    assert main(["secrets", "--dir", str(tmp_path)]) == 0
    services = yaml.safe_load(compose_config(tmp_path).stdout)["services"]

    assert all(s["restart"] == "unless-stopped" and s["healthcheck"] for s in services.values())
    usual = {name: service for name, service in services.items() if "profiles" not in service}
    assert services.keys() - usual.keys() == {"bridge", "kafka", "https"}
    assert {name: s["ports"] for name, s in usual.items() if "ports" in s} == {
        "mosquitto": ["127.0.0.1:8883:8883/tcp"],
        "proxy": ["127.0.0.1:8080:8080/tcp", "127.0.0.1::5027/tcp", "127.0.0.1::5027/udp"],
    }
    assert services["ingress"]["environment"]["CRASHCALL_INGRESS_PUBLIC_PORT"] == "0"
    assert services["locator"]["volumes"] == services["console"]["volumes"]


def health(stack):
    return httpx.get(stack.url + "/health", trust_env=False).json()


def test_the_deployment_carries_a_crash_and_turns_red_when_frames_stop(
    mosquitto, processes, tmp_path
):
    system_program("mosquitto_sub")
    provider_port = free_port()
    provider = f"http://127.0.0.1:{provider_port}"
    variables = {"CRASHCALL_CANARY_S": 2, "CRASHCALL_TWILIO_BASE_URL": provider}
    stack = Stack(mosquitto, processes, variables)
    unit_url, integrator_url = mosquitto.enrol("vehicle", "car"), mosquitto.enrol("integrator", "i")
    processes.start(mosquitto)
    stack.start_redis()
    stack.start_proxy()
    assert not stack.is_healthy("detector")
    processes.service("sandbox", "--port", provider_port, env=None)
    (tmp_path / "contacts.csv").write_text(f"vehicle_id,role,phone\n*,dispatch,{DISPATCH}\n")
    assert stack.run("console", "import", "contacts", tmp_path / "contacts.csv").returncode == 0
    shutil.copy(stack.config / "crashcall.example.toml", stack.config / "crashcall.toml")
    (stack.config / "templates/en.toml").write_text('[words]\ncar = "wagon"\n')
    running = stack.start(*SERVICES)

    until(lambda: health(stack)["status"] == "ok")
    assert all(map(stack.is_healthy, [*SERVICES, "mosquitto", "redis"]))

    def sent():
        return httpx.get(provider + "/sandbox/messages", trust_env=False).json()

    assert sent() == []  # the canary has been through, and alerted nobody
    with mosquitto.client(integrator_url) as integrator, mosquitto.client(unit_url) as unit:
        integrator.subscribe(ROOT + "#")
        for frame in drive(60):
            unit.publish("vehicles/car/frames", payload=json.dumps(frame))
        assert until(sent)[0]["to"] == DISPATCH
        assert "wagon" in sent()[0]["text"]  # from the mounted settings and template
        until(lambda: "crashes/car/updated" in integrator.heard)
        assert {topic.rpartition("/")[0] for topic in integrator.heard} == {"crashes/car"}
    logged = [json.loads(line) for line in running["detector"].lines]
    assert any(line.get("vehicle_id") == "car" and line.get("crash_id") for line in logged)

    # A broker that passes nothing on, while every socket stays open and every service reports.
    os.kill(mosquitto.pid, signal.SIGSTOP)
    until(lambda: health(stack)["checks"]["canary"] == "failing")
    assert stack.run("console", "health").returncode == 1
    os.kill(mosquitto.pid, signal.SIGCONT)
    until(lambda: health(stack)["status"] == "ok")


def tracker_datagram():
    """Teltonika's Codec 8, with one position and no inputs."""
    record = struct.pack(">QBiiHHBH6x", int(time.time() * 1000), 0, 15218000, 425063000, 0, 0, 9, 0)
    body = b"\xca\xfe\x01\x05" + LOGIN + b"\x08\x01" + record + b"\x01"
    return struct.pack(">H", len(body)) + body


def test_phones_and_trackers_reach_the_ingress_through_the_proxy(mosquitto, processes):
    stack = Stack(mosquitto, processes, {"CRASHCALL_TRACKER_PORT": 15027})
    processes.start(mosquitto)
    stack.start_redis()
    stack.start_proxy()
    stack.start("detector", "ingress")  # and no console, which serves /in/ too

    def connect(*args):
        return json.loads(stack.run("console", "connect", *args, "--json").stdout)

    path = urlsplit(connect("van", "--kind", "osmand")["url"]).path
    position = {"lat": 42.5, "lon": 1.5, "timestamp": int(time.time())}
    posted = httpx.post(stack.url + path, params=position, timeout=PATIENCE_S, trust_env=False)
    assert posted.status_code == 200
    assert connect("car", "--kind", "teltonika", "--device-id", IMEI)["port"] == 15027
    for kind, message in ((socket.SOCK_STREAM, LOGIN), (socket.SOCK_DGRAM, tracker_datagram())):
        with socket.socket(type=kind) as tracker:
            tracker.settimeout(PATIENCE_S)
            tracker.connect(("127.0.0.1", stack.tracker_port))
            tracker.send(message)
            assert tracker.recv(16).endswith(b"\x01")  # accepted, and one record taken
    assert stack.is_healthy("ingress")


def test_the_kafka_profile_carries_the_canary(mosquitto, processes):
    variables = {"CRASHCALL_CANARY_S": 2, "CRASHCALL_KAFKA_URL": "kafka://kafka:9092"}
    stack = Stack(mosquitto, processes, variables)
    processes.start(tansu(stack.kafka_port)[0])
    processes.start(mosquitto)
    stack.start_redis()
    stack.start_proxy()
    stack.start(*SERVICES, "bridge")

    until(lambda: health(stack)["status"] == "ok")
    assert stack.is_healthy("bridge")
    assert stack.is_healthy("detector")
