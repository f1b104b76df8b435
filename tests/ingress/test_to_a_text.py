"""Every kind of device, through the real services, to a text."""

import json
import socket
import time

import httpx

from crashcall_ingress.protocols.teltonika import CRASH, PANIC
from crashcall_lab import tracker
from crashcall_schemas.registry import Vehicle
from crashcall_store import keys, registry
from tests.ingress import messages
from tests.support.processes import run
from tests.support.waiting import PATIENCE_S, until

SITE = (messages.LAT, messages.LON)
TRACKERS = {
    name: f"12345678901234{n}" for n, name in enumerate(["wall", "panic", "pothole", "alone"])
}


def over_tcp(address, imei, *packets):
    with socket.create_connection(address, PATIENCE_S) as link, link.makefile("rb") as answers:
        link.sendall(tracker.greeting(imei))
        assert answers.read(1) == b"\x01"
        for records in packets:
            link.sendall(tracker.tcp_packet(tracker.data_of(records)))
            assert answers.read(4) == len(records).to_bytes(4)


def alarm(time_s, speed_kmh):
    return tracker.record(time_s, SITE, speed_kmh, event=CRASH, flags={CRASH: 1})


def crashes_of(store, vehicle_id):
    ids = store.zrange(keys.crashes_of(vehicle_id), 0, -1)
    return [json.loads(store.get(keys.crash(i.decode()))) for i in ids]


def test_each_kind_of_device_takes_a_crash_or_an_sos_to_a_text(start_system, connect, sync_store):
    services = ("ingress", "detector", "locator", "notifier", "console")
    texts, children = start_system(*services, CRASHCALL_COUNTDOWN_S="0.1")
    apps = {
        "client": "osmand",
        "own": "owntracks",
        "android": "sensor-logger",
        "ios": "sensor-logger",
    }
    fleet = TRACKERS | {"forwarded": "unit-7"} | dict.fromkeys(apps)
    vehicles = [Vehicle(vehicle_id=v, plate=f"TEST {v}", device_id=i) for v, i in fleet.items()]
    registry.queue_vehicles(sync_store, vehicles)
    urls = {name: connect(name, "--kind", kind)["url"] for name, kind in apps.items()}
    urls["forwarded"] = connect("--kind", "traccar")["url"]
    setup = connect("wall", "--kind", "teltonika")
    address, at_s = (setup["host"], setup["port"]), int(time.time()) - 20

    traces = [[record] for record in tracker.trace_records(at_s, SITE, 60)]
    over_tcp(address, TRACKERS["wall"], [alarm(at_s, 60)], *traces, [alarm(at_s, 60)])
    over_tcp(address, TRACKERS["pothole"], [tracker.record(at_s + 5, SITE, 70), alarm(at_s, 70)])
    over_tcp(address, TRACKERS["alone"], [alarm(at_s, 0)])
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        panic = tracker.record(at_s, SITE, 0, event=PANIC, flags={PANIC: 1})
        udp.sendto(tracker.udp_packet(TRACKERS["panic"], tracker.data_of([panic])), address)
    posts = {
        "forwarded": [messages.traccar(at_s, position={"speed": 0}, alarm="accident")],
        "client": [messages.osmand_fields(at_s, "&alarm=sos")],
        "own": [messages.owntracks(at_s, tag="sos")],
        "android": messages.sensor_logger(at_s, "android", delta_v_kmh=60),
        "ios": messages.sensor_logger(at_s, "ios", ["accelerometeruncalibrated"], 60),
    }
    with httpx.Client(trust_env=False, timeout=PATIENCE_S) as http:
        for name, sent in posts.items():
            for body in map(messages.body, sent):
                until(lambda: http.post(urls[name], content=body).status_code == 200)  # noqa: B023

    for name in fleet.keys() - {"pothole"}:
        assert until(lambda: texts(f"TEST {name}", "42.506"))  # noqa: B023
    rated = {name: [c["severity"] for c in crashes_of(sync_store, name)] for name in fleet}
    lesser = {"pothole": ["minor"], "alone": ["moderate"], "forwarded": ["moderate"]}
    assert rated == {name: ["severe"] for name in fleet} | lesser
    said = "".join(line for child in children for line in child.lines)
    assert not [url for url in urls.values() if url.rpartition("/")[2] in said]


def test_an_acknowledged_alarm_outlives_the_killing_of_everything(
    processes, env, connect, broker, store_server, sync_store
):
    setup = connect("van-1", "--kind", "teltonika", "--device-id", TRACKERS["alone"])
    ingress, detector = (processes.service(name, env=env) for name in ("ingress", "detector"))
    over_tcp((setup["host"], setup["port"]), TRACKERS["alone"], [alarm(time.time(), 0)])
    for child in (detector, ingress, broker, store_server):
        child.kill()
    for child in (store_server, broker, detector):
        child.start()
        child.wait_ready()
    sync_store.connection_pool.disconnect()
    [crash] = until(lambda: crashes_of(sync_store, "van-1"))
    assert (crash["severity"], crash["track"][0]["lat"]) == ("moderate", SITE[0])


def test_connect_says_what_to_enter_and_draws_the_code(env):
    public = env | {"CRASHCALL_PUBLIC_URL": "https://crashcall.example"}
    shown = run("connect", "van-1", "--kind", "phone", env=public)
    assert "open https://crashcall.example/in/phone/van-1/" in shown.stdout
    assert (shown.stdout.count("█") > 100, "not registered" in shown.stderr) == (True, True)
    del public["CRASHCALL_TRACKER_PORT"]
    refused = run("connect", "van-1", "--kind", "teltonika", "--device-id", "1" * 15, env=public)
    assert (refused.returncode, "set CRASHCALL_TRACKER_PORT" in refused.stderr) == (2, True)
