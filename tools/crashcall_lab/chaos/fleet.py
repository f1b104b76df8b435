"""Vehicles that crash, each in a thread of this process. Most have a real gateway."""

import contextlib
import random
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from queue import Empty, SimpleQueue

from crashcall_gateway.gateway import Gateway
from crashcall_gateway.settings import GatewaySettings
from crashcall_lab.benchmarks.load.traffic import Crash
from crashcall_lab.chaos.flaws import FLAWS, Drive, with_plain_truth
from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.block import Block
from crashcall_schemas.codec import encode_frame
from crashcall_schemas.unit import Command

AT_ONCE = 60  # paho uses select(), which cannot watch more than 1,024 files
_ROW, _APART_DEG = 20, 0.008


class Fleet:
    def __init__(self, broker: Broker, data_dir: Path, rng: random.Random, resend: bool) -> None:
        self._broker = broker
        self._data_dir = data_dir
        self._rng = rng
        self._drive = self._with_gateway if resend else self._trusting_the_broker
        self._flaws = cycle([*FLAWS, *[None] * 2 * len(FLAWS)] if resend else [None])
        self._crash = Crash()
        self._pool = ThreadPoolExecutor(AT_ONCE)
        self._closing = threading.Event()
        self.drives: dict[str, Future[None]] = {}
        self.impacts: dict[str, Block] = {}  # the frame with each one's, on the true clock
        self.flawed = 0

    @property
    def driving(self) -> int:
        return sum(not drive.done() for drive in self.drives.values())

    def crash(self) -> None:
        vehicle_id = f"chaos{len(self.drives)}x"
        blocks = [_moved(block, len(self.drives)) for block in self._crash.blocks(time.time())]
        self.impacts[vehicle_id] = blocks[self._crash.deciding]
        if flaw := next(self._flaws):
            self.flawed += 1
            drive = with_plain_truth(FLAWS[flaw], blocks, self._crash.deciding, self._rng)
            self.drives[vehicle_id] = self._pool.submit(self._with_flaw, vehicle_id, drive)
            return
        if self._rng.random() < 0.3:  # the sensor does not survive the impact
            blocks = blocks[: self._crash.deciding + 1]
        mode = self._rng.choice(["stream", "triggered"])
        settings = GatewaySettings.model_validate({"vehicle_id": vehicle_id, "mode": mode})
        self.drives[vehicle_id] = self._pool.submit(self._drive, settings, blocks)

    def close(self) -> None:
        self._closing.set()
        self._pool.shutdown(cancel_futures=True)

    def _with_gateway(self, settings: GatewaySettings, blocks: list[Block]) -> None:
        with Gateway(settings, self._broker, self._data_dir) as gateway:
            for block in blocks:
                gateway.feed(block)
            gateway.flush()
            while not (gateway.uplink.wait_delivered(0.5) or self._closing.is_set()):
                pass

    def _with_flaw(self, vehicle_id: str, drive: Drive) -> None:
        """Another maker's unit, which sends each frame until the detector has acknowledged it."""
        commands: SimpleQueue[bytes] = SimpleQueue()
        client = self._broker.client(vehicle_id)

        def subscribe(*_: object) -> None:
            client.subscribe(topics.COMMANDS.of(vehicle_id), qos=1)

        client.on_connect = subscribe
        client.on_message = lambda _client, _data, message: commands.put(bytes(message.payload))
        client.connect_async(self._broker.host, self._broker.port)
        client.loop_start()
        for block in filter(None, drive):
            while not self._closing.is_set():
                if client.is_connected():
                    frame = encode_frame(replace(block, ack=True))
                    client.publish(topics.FRAMES.of(vehicle_id), frame, qos=1)
                if _is_acknowledged(block, commands):
                    break
        client.disconnect()
        client.loop_stop()

    def _trusting_the_broker(self, settings: GatewaySettings, blocks: list[Block]) -> None:
        """A unit that forgets a frame at the broker's PUBACK, and not at the detector's ack."""
        client = self._broker.client(settings.vehicle_id)
        client.connect_async(self._broker.host, self._broker.port)
        client.loop_start()
        acknowledged = threading.Semaphore(0)
        client.on_publish = lambda *_: acknowledged.release()
        for block in blocks:
            client.publish(topics.FRAMES.of(settings.vehicle_id), encode_frame(block), qos=1)
            while not (acknowledged.acquire(timeout=0.5) or self._closing.is_set()):
                pass
        client.disconnect()
        client.loop_stop()


def _moved(block: Block, number: int) -> Block:
    """Each to a place of its own, or they would all be one pile-up."""
    north, east = (step * _APART_DEG for step in divmod(number % _ROW**2, _ROW))
    fix = block.fix and block.fix._replace(lat=block.fix.lat + north, lon=block.fix.lon + east)
    return replace(block, fix=fix)


def _is_acknowledged(block: Block, commands: SimpleQueue[bytes]) -> bool:
    with contextlib.suppress(Empty):
        while True:
            command = Command.model_validate_json(commands.get(timeout=1))
            if (command.kind, command.boot, command.seq) == ("ack", block.boot, block.seq):
                return True
    return False
