"""The listeners, on a real broker and store. The test itself plays the detector."""

import asyncio
import contextlib
import json
import socket
import time
import zlib

import httpx
import pytest

from crashcall_ingress import trackers, web
from crashcall_ingress.protocols import PROTOCOLS
from crashcall_ingress.protocols.teltonika import CRASH
from crashcall_ingress.service import serve
from crashcall_lab import tracker
from crashcall_runtime.errors import UserError
from crashcall_runtime.logs import masked
from crashcall_runtime.settings import load_settings
from crashcall_schemas.registry import Responder
from crashcall_store import devices, erasure, keys, registry
from crashcall_store.connecting import connect_device, revoke_devices
from tests.ingress import messages
from tests.support.waiting import eventually

IMEI, STRANGER = "123456789012347", "999999999999994"
SITE = (messages.LAT, messages.LON)
QUIET = tracker.data_of([tracker.record(time.time(), SITE, 50)])
ALARM = tracker.data_of([tracker.record(time.time(), SITE, 50, event=CRASH, flags={CRASH: 1})])
ONE, NONE = (1).to_bytes(4), bytes(4)


@pytest.fixture
def options():
    return {}


@pytest.fixture
def settings(env, options):
    return load_settings(
        environ=env | {"CRASHCALL_INGRESS_HTTP_PORT": env["CRASHCALL_HTTP_PORT"]} | options
    )


@pytest.fixture
def add(store, settings):
    def add(kind, vehicle_id=None, device_id=None):
        return connect_device(store, settings, PROTOCOLS[kind], vehicle_id, device_id, time.time())

    return add


@pytest.fixture
async def ingress(store, settings, add, capsys, monkeypatch):
    monkeypatch.setattr("crashcall_ingress.intake.REPORT_EVERY_S", 0.1)
    await add("teltonika", "van-1", IMEI)
    task = asyncio.create_task(serve(settings, settings.redis_url))
    await eventually(lambda: "ready: ingress" in capsys.readouterr().out)
    yield
    task.cancel()


@pytest.fixture
async def dial(ingress, settings):
    async def dial(imei=IMEI, answer=b"\x01"):
        reader, writer = await asyncio.open_connection("127.0.0.1", settings.tracker_port)
        stack.callback(writer.close)
        if imei:
            writer.write(tracker.greeting(imei))
            assert await reader.read(1) == answer
        return reader, writer

    with contextlib.ExitStack() as stack:
        yield dial


@pytest.fixture
async def http(ingress):
    async with httpx.AsyncClient(trust_env=False, timeout=60) as client:
        yield client


async def acknowledge(listener, topic):
    [first, *_] = await eventually(lambda: listener.heard(f"vehicles/van-1/{topic}"))
    which = {k: first[k] for k in (("id",) if topic == "signals" else ("boot", "seq"))}
    listener.publish("vehicles/van-1/commands", {"kind": "ack"} | which)


async def rejected(store, words):
    async def found():
        return [r for r in await store.lrange(keys.REJECTIONS, 0, -1) if words.encode() in r]

    return json.loads((await eventually(found))[0])


async def test_a_crash_is_acknowledged_only_once_the_detector_has_stored_it(dial, listener):
    (reader, writer), (other_reader, other_writer) = await dial(), await dial()
    writer.write(tracker.tcp_packet(ALARM))
    answer = asyncio.ensure_future(reader.readexactly(4))
    await eventually(lambda: listener.heard("vehicles/van-1/frames", alarm=True, ack=True))
    other_writer.write(tracker.tcp_packet(QUIET))
    assert await other_reader.readexactly(4) == ONE
    assert not answer.done()
    await acknowledge(listener, "frames")
    assert await answer == ONE


async def test_the_ack_of_another_frame_with_the_same_number_does_not_count(dial, listener):
    reader, writer = await dial()
    writer.write(tracker.tcp_packet(ALARM))
    answer = asyncio.ensure_future(reader.readexactly(4))
    [payload, *_] = await eventually(lambda: listener.raw("vehicles/van-1/frames"))
    ack = {"kind": "ack"} | {name: json.loads(payload)[name] for name in ("boot", "seq")}
    listener.publish("vehicles/van-1/commands", ack | {"crc32": zlib.crc32(b"another")})
    other_reader, other_writer = await dial()
    other_writer.write(tracker.tcp_packet(QUIET))
    assert await other_reader.readexactly(4) == ONE
    assert not answer.done()
    listener.publish("vehicles/van-1/commands", ack | {"crc32": zlib.crc32(payload)})
    assert await answer == ONE


@pytest.mark.parametrize("server", ["store_server", "broker"])
async def test_nothing_is_acknowledged_while_a_server_is_away(
    dial, http, add, store_server, broker, server, monkeypatch
):
    url, (reader, writer) = (await add("osmand", "van-1")).url, await dial()
    away = store_server if server == "store_server" else broker
    away.kill()
    with monkeypatch.context() as hurry:
        hurry.setattr(trackers, "PATIENCE_S", 0.3)
        hurry.setattr(web, "PATIENCE_S", 0.3)
        writer.write(tracker.tcp_packet(QUIET))
        assert await reader.read() == b""
        assert (await http.post(url, content=messages.osmand_fields(1e9))).status_code == 503
    away.start()
    reader, writer = await dial()
    writer.write(tracker.tcp_packet(QUIET))
    assert await reader.readexactly(4) == ONE


async def test_an_sos_that_is_tried_only_once_outlasts_the_stores_restart(
    http, add, store_server, listener, monkeypatch
):
    url = (await add("osmand", "van-1")).url
    monkeypatch.setattr(web, "PATIENCE_S", 0.3)
    store_server.kill()
    assert (await http.post(url, content="alarm=sos")).status_code == 503
    store_server.start()
    await eventually(lambda: listener.heard("vehicles/van-1/signals", kind="sos"))


async def test_bad_packets_are_counted_and_harm_nobody(dial, store):
    reader, writer = await dial()
    for junk, reason in [
        (b"GET / HTTP/1.1\r\n", "Teltonika greeting"),
        (tracker.greeting(IMEI) + bytes(4) + b"\x7f\xff\xff\xff", "over the limit"),
    ]:
        junk_reader, junk_writer = await dial(None)
        junk_writer.write(junk)
        await junk_reader.read()
        assert (await rejected(store, reason))["service"] == "ingress"
    packet = tracker.tcp_packet(QUIET)
    writer.write(packet[:-1] + bytes([packet[-1] ^ 1]) + b"\xff" + packet)
    assert await reader.readexactly(8) == NONE + ONE
    assert (await rejected(store, "CRC"))["vehicle_id"] == "van-1"


async def test_an_unknown_tracker_is_refused_until_it_is_adopted_and_again_once_revoked(
    dial, store, add
):
    await dial(STRANGER, b"\x00")
    assert list(await eventually(lambda: devices.unknown_devices(store))) == [STRANGER]
    await add("teltonika", "van-2", STRANGER)
    assert await devices.unknown_devices(store) == {}
    reader, writer = await dial(STRANGER)
    await revoke_devices(store, PROTOCOLS["teltonika"], "van-2")
    writer.write(tracker.tcp_packet(QUIET))
    assert await reader.read() == b""


async def test_only_a_known_tracker_is_answered_over_udp(ingress, settings):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.setblocking(False)
        udp.connect(("127.0.0.1", settings.tracker_port))
        two = tracker.data_of([tracker.record(1e9, SITE, 0)] * 2)
        for datagram in (
            b"junk",
            tracker.udp_packet(STRANGER, two),
            tracker.udp_packet(IMEI, QUIET),
        ):
            udp.send(datagram)
        assert (await asyncio.get_running_loop().sock_recv(udp, 99)).hex() == "0005cafe010701"


@pytest.mark.parametrize("options", [{"CRASHCALL_INGRESS_MAX_CONNECTIONS": "2"}])
async def test_connections_that_say_nothing_cannot_keep_a_tracker_out(dial):
    (reader, writer), (idler, _) = await dial(), await dial(None)
    await dial()
    assert await idler.read() == b""
    writer.write(tracker.tcp_packet(QUIET))
    assert await reader.readexactly(4) == ONE


@pytest.mark.parametrize("options", [{"CRASHCALL_INGRESS_IDLE_S": "0.2"}])
async def test_an_idle_connection_is_closed(dial):
    reader, _ = await dial()
    assert await reader.read() == b""


async def test_a_link_speaks_for_one_vehicle_until_it_is_revoked_or_erased(http, add, store):
    async def status(url):
        return (await http.get(f"{url}?{messages.osmand_fields(1e9)}")).status_code

    url, second, other = [(await add("osmand", v)).url for v in ("van-1", "van-1", "van-2")]
    secret = url.rpartition("/")[2]
    assert [await status(u) for u in (url, second, url + "/", other)] == [200] * 4
    forged = [url[:-1], url.replace("van-1", "van-2"), url.replace("osmand", "owntracks")]
    assert [await status(u) for u in [*forged, url.replace("osmand/van-1", "traccar/fleet")]] == [
        403
    ] * 4
    assert secret not in masked(f"POST {url}") + str(
        await store.hgetall(devices.links_key("van-1"))
    )
    assert await revoke_devices(store, PROTOCOLS["osmand"], "van-1") == 2
    assert [await status(url), await status(other)] == [403, 200]
    await erasure.erase_vehicle(store, "van-2")
    await add("owntracks", "van-2")
    assert await status(other) == 403


async def test_a_bad_or_huge_body_is_refused_with_its_reason(http, add, store):
    url = (await add("sensor-logger", "van-1")).url
    answer = await http.post(url, json={"sessionId": "s", "payload": []})
    assert (answer.status_code, answer.json()) == (400, {"detail": "messageId: Field required"})
    assert (await rejected(store, "messageId"))["vehicle_id"] == "van-1"
    assert (await http.post(url, content=bytes(web.MAX_BODY_BYTES + 1))).status_code == 413


async def test_traccar_is_not_made_to_retry_a_device_that_no_vehicle_has(
    http, add, store, listener
):
    url = (await add("traccar")).url
    for device_id in ("unit-7", IMEI):
        assert (await http.post(url, json=messages.traccar(1e9, device_id))).status_code == 200
    await eventually(lambda: listener.heard("vehicles/van-1/frames"))
    assert len(listener.heard("vehicles/+/frames")) == 1
    assert list(await eventually(lambda: devices.unknown_devices(store))) == ["unit-7"]


async def test_an_ambulances_owntracks_goes_to_the_locator_as_it_came(http, add, store, listener):
    pipe = store.pipeline()
    registry.queue_responders(
        pipe, [Responder(responder_id="amb-1", kind="ambulance", lat=1, lon=2)]
    )
    await pipe.execute()
    message = messages.owntracks(1e9, tag="busy")
    assert (await http.post((await add("owntracks", "amb-1")).url, json=message)).json() == []
    assert await eventually(lambda: listener.heard("responders/amb-1/position")) == [message]
    assert not await store.hexists(keys.VEHICLES, "amb-1")


async def test_a_tag_left_on_sos_is_one_press(http, add, listener):
    url = (await add("owntracks", "van-1")).url
    for at_s, tag in enumerate(["sos", "sos", "", "sos"]):
        listener.messages.clear()
        posting = asyncio.ensure_future(
            http.post(url, json=messages.owntracks(1e9 + at_s, tag=tag))
        )
        if tag:
            await acknowledge(listener, "signals")
            pressed_s = 1e9 + 3 * (at_s == 3)
            assert listener.heard("vehicles/van-1/signals")[0]["id"] == f"sos-{pressed_s:.3f}"
        assert (await posting).status_code == 200


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("teltonika", "van-2"), "15 digits"),
        (("teltonika", "van-2", "3.56307E+14"), "15 digits"),
        (("teltonika", "van-2", IMEI), "is in van-1"),
        (("phone",), "name the vehicle"),
        (("phone", "van/2"), "vehicle_id: must be"),
        (("traccar", "van-2"), "give the device id"),
    ],
)
async def test_a_mistake_in_connecting_is_named_and_changes_nothing(add, store, arguments, cause):
    await add("teltonika", "van-1", IMEI)
    with pytest.raises(UserError, match=cause):
        await add(*arguments)
    assert await store.hkeys(keys.VEHICLES) == [b"van-1"]


async def test_links_and_unknown_devices_are_bounded(add, store):
    for _ in range(devices.MAX_LINKS + 2):
        await add("phone", "van-1")
    assert await store.hlen(devices.links_key("van-1")) == devices.MAX_LINKS
    pipe = store.pipeline()
    devices.queue_unknown(pipe, {str(n): 1e9 + n for n in range(500)}, 1e9)
    await pipe.execute()
    assert list(await devices.unknown_devices(store)) == [str(n) for n in range(499, 299, -1)]
