"""The kinds of unit. Each function returns once its unit has let go of the crash, or on `stop`."""

import contextlib
import socket
import threading
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue

from paho.mqtt.client import Client

from crashcall_gateway.gateway import Gateway
from crashcall_gateway.settings import GatewaySettings
from crashcall_ingress.protocols.teltonika import CRASH
from crashcall_lab import tracker
from crashcall_lab.chaos.flaws import Drive
from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.block import Block
from crashcall_schemas.codec import encode_frame
from crashcall_schemas.unit import Command

_TRACKER_KMH = 70
_TRACKER_WAITS_S = 30
_FIRST_WAIT_S, _LONGEST_WAIT_S = 3.0, 12.0

_Unsent = dict[tuple[str | None, int | None, int | None], bytes]  # by boot, number and CRC


def gateway(
    broker: Broker, settings: GatewaySettings, folder: Path, drive: Drive, stop: threading.Event
) -> None:
    with Gateway(settings, broker, folder) as unit:
        for block in filter(None, drive):
            unit.feed(block)
        unit.flush()
        while not (unit.uplink.wait_delivered(0.5) or stop.is_set()):
            pass


def resending(broker: Broker, vehicle_id: str, drive: Drive, stop: threading.Event) -> None:
    """Another maker's unit, which sends each frame until the detector has acknowledged it."""
    commands: SimpleQueue[bytes] = SimpleQueue()
    client = broker.client(vehicle_id)

    def subscribe(*_: object) -> None:
        client.subscribe(topics.COMMANDS.of(vehicle_id), qos=1)
        connected.set()

    connected = threading.Event()
    client.on_connect = subscribe
    client.on_message = lambda _client, _data, message: commands.put(bytes(message.payload))
    with _running(client, broker):
        for unsent in _boots(drive):
            wait_s = _FIRST_WAIT_S
            while unsent and not stop.is_set():
                if connected.wait(1) and client.is_connected():
                    for frame in unsent.values():
                        client.publish(topics.FRAMES.of(vehicle_id), frame, qos=1)
                _drop_acknowledged(unsent, commands, wait_s)
                wait_s = min(2 * wait_s, _LONGEST_WAIT_S)


def trusting(broker: Broker, vehicle_id: str, drive: Drive, stop: threading.Event) -> None:
    """A unit that forgets a frame at the broker's PUBACK, and not at the detector's ack."""
    client, acknowledged = broker.client(vehicle_id), threading.Semaphore(0)
    client.on_publish = lambda *_: acknowledged.release()
    with _running(client, broker):
        for block in filter(None, drive):
            client.publish(topics.FRAMES.of(vehicle_id), encode_frame(block), qos=1)
            while not (acknowledged.acquire(timeout=0.5) or stop.is_set()):
                pass


def teltonika(port: int, imei: str, impact: Block, stop: threading.Event) -> None:
    """A tracker, which sends its alarm and then its trace, each until the ingress has answered."""
    assert impact.fix
    crash = (impact.time_s, (impact.fix.lat, impact.fix.lon), _TRACKER_KMH)
    alarm = tracker.record(*crash, event=CRASH, flags={CRASH: 1})
    for records in ([alarm], tracker.trace_records(*crash)):
        while not (_is_taken(port, imei, records) or stop.wait(1)):
            pass


def _is_taken(port: int, imei: str, records: list[bytes]) -> bool:
    with (
        contextlib.suppress(OSError),
        socket.create_connection(("127.0.0.1", port), _TRACKER_WAITS_S) as link,
        link.makefile("rb") as answers,
    ):
        link.sendall(tracker.greeting(imei) + tracker.tcp_packet(tracker.data_of(records)))
        return answers.read(5)[1:] == len(records).to_bytes(4)
    return False


@contextlib.contextmanager
def _running(client: Client, broker: Broker) -> Iterator[None]:
    client.connect_async(broker.host, broker.port)
    client.loop_start()
    yield
    client.disconnect()
    client.loop_stop()


def _boots(drive: Drive) -> list[_Unsent]:
    """A boot may reuse the last one's name and numbers, so each is delivered before the next."""
    boots: list[_Unsent] = []
    last = None
    for block in filter(None, drive):
        if last is None or block.boot != last.boot or block.seq <= last.seq:
            boots.append({})
        last, frame = block, encode_frame(replace(block, ack=True))
        boots[-1][block.boot, block.seq, zlib.crc32(frame)] = frame
    return boots


def _drop_acknowledged(unsent: _Unsent, commands: SimpleQueue[bytes], wait_s: float) -> None:
    with contextlib.suppress(Empty):
        while unsent:
            command = Command.model_validate_json(commands.get(timeout=wait_s))
            if command.kind == "ack":
                unsent.pop((command.boot, command.seq, command.crc32), None)
