"""The link to the server: publishes the backlog, and listens for commands."""

import contextlib
import logging
import secrets
import threading
import time
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from queue import Empty, SimpleQueue

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from crashcall_gateway.uplink.backlog import Backlog
from crashcall_gateway.uplink.message import Queued, acknowledged_by
from crashcall_gateway.uplink.spool import Spool
from crashcall_runtime.mqtt import KEEPALIVE_S, Broker
from crashcall_schemas import topics
from crashcall_schemas.block import Block
from crashcall_schemas.unit import Command, Signal, UnitStatus

log = logging.getLogger(__name__)

RECONNECT_S = (0.2, 1, 2, 4)
_IN_FLIGHT = 16
_QUIET_IN_FLIGHT = 4  # on a slow link, a jolt waits behind these
_OFFLINE = UnitStatus(online=False).model_dump_json(exclude_none=True)


class _LinkLostError(Exception):
    pass


class Uplink:
    """Safe to use from any thread. Commands other than acks appear on `commands`.

    Each connection has a new client: an old one would send what it holds ahead of our order.
    """

    def __init__(
        self, vehicle_id: str, broker: Broker, spool: Spool, limit_bytes: int, *, resume: bool
    ) -> None:
        """With `resume`, the broker holds the server's commands while the unit is away."""
        self.commands: SimpleQueue[Command] = SimpleQueue()
        self.linked_s: float | None = None  # since when the link has been up
        self.problem: str | None = None  # why the last connection failed or ended
        self.hold_quiet = False  # old frames must not come between those of a crash
        self.progress_s = time.monotonic()  # of the last ack, or of a quiet frame's delivery
        self._vehicle_id = vehicle_id
        self._broker = broker
        self._spool = spool
        self._resume = resume
        self._backlog = Backlog(limit_bytes)
        self._status = UnitStatus(online=True)
        self._status_sent: UnitStatus | None = None
        self._in_flight: dict[int, Queued] = {}
        self._changed = threading.Condition()
        self._events: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="uplink", daemon=True)
        self._queue(spool.load())

    @property
    def connected(self) -> bool:
        return self.linked_s is not None

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._events.put(None)
        if self._thread.is_alive():
            self._thread.join(3)

    def send(self, messages: Sequence[Block | Signal]) -> None:
        """What is to be kept is on the disk before any of it is published."""
        if entries := [Queued.of(message) for message in messages]:
            with self._changed:
                if kept := [entry for entry in entries if entry.kept]:
                    self._spool.save(kept)
                self._queue(entries)
            self._events.put(None)

    def withdraw(self, signal_id: str) -> None:
        with self._changed:
            self._backlog.acknowledge((signal_id, None), time.monotonic())
            self._spool.release((signal_id, None))

    def report(self, status: UnitStatus) -> None:
        self._status = status
        self._events.put(None)

    def favour(self, impact_s: float) -> None:
        with self._changed:
            self._backlog.favour(impact_s)

    def awaits_ack_near(self, impact_s: float) -> bool:
        with self._changed:
            return self._backlog.holds_any_near(impact_s)

    def kept(self) -> list[Queued]:
        with self._changed:
            return list(self._backlog.kept.values())

    def wait_sent(self, timeout_s: float) -> bool:
        """Until everything has been published at least once."""
        with self._changed:
            return self._changed.wait_for(lambda: not self._backlog.unsent, timeout_s)

    def wait_delivered(self, timeout_s: float) -> bool:
        """Until the broker has every quiet frame, and the detector has acked all the rest."""
        with self._changed:
            return self._changed.wait_for(
                lambda: not (self._backlog.unsent or self._backlog.kept or self._in_flight),
                timeout_s,
            )

    def _queue(self, entries: list[Queued]) -> None:
        for key in self._backlog.put(entries):
            self._spool.release(key)

    def _run(self) -> None:
        failures = 0
        while not self._stopping.is_set():
            try:
                self._serve(self._new_client())
            except Exception as error:  # whatever it was, the next connection may work
                if not isinstance(error, OSError | _LinkLostError) and not self.problem:
                    log.exception("the uplink failed")
                failures = 0 if self.connected else failures + 1
                self._lost(getattr(error, "strerror", None) or str(error))
                self._stopping.wait(RECONNECT_S[min(failures, len(RECONNECT_S) - 1)])

    def _new_client(self) -> Client:
        suffix = "" if self._resume else f"-{secrets.token_hex(4)}"
        client = self._broker.client(f"unit-{self._vehicle_id}{suffix}", persistent=self._resume)
        client.will_set(topics.STATUS.of(self._vehicle_id), _OFFLINE, qos=1, retain=True)
        # paho's thread only passes news to ours, so that the two never wait for each other.
        self._events = SimpleQueue()
        tell = self._events.put
        client.on_connect = lambda c, _d, _f, reason, _p: tell(partial(self._accepted, c, reason))
        client.on_subscribe = lambda *_: tell(self._subscribed)
        client.on_publish = lambda _c, _d, mid, *_: tell(partial(self._published, mid))
        client.on_message = lambda _c, _d, message: tell(partial(self._heard, message.payload))
        client.on_disconnect = lambda *_: tell(self._disconnected)
        return client

    def _serve(self, client: Client) -> None:
        client.connect(self._broker.host, self._broker.port, KEEPALIVE_S)
        client.loop_start()
        try:
            while not self._stopping.is_set():
                self._step(client)
            with contextlib.suppress(RuntimeError, ValueError):
                topic = topics.STATUS.of(self._vehicle_id)
                client.publish(topic, _OFFLINE, qos=1, retain=True).wait_for_publish(2)
        finally:
            client.disconnect()
            client.loop_stop()

    def _step(self, client: Client) -> None:
        try:
            event = self._events.get(timeout=0.5)
        except Empty:
            event = None
        with self._changed:
            if event:
                event()
            if self.connected:
                self._publish(client)
            self._changed.notify_all()

    def _publish(self, client: Client) -> None:
        while len(self._in_flight) < _IN_FLIGHT:
            quiet_too = not self.hold_quiet and len(self._in_flight) < _QUIET_IN_FLIGHT
            entry = self._backlog.take(time.monotonic(), quiet_too=quiet_too)
            if entry is None:
                break
            topic = (topics.SIGNALS if entry.is_signal else topics.FRAMES).of(self._vehicle_id)
            self._in_flight[client.publish(topic, entry.payload, qos=1).mid] = entry
        if (status := self._status) is not self._status_sent:
            payload = status.model_dump_json(exclude_none=True)
            client.publish(topics.STATUS.of(self._vehicle_id), payload, qos=1, retain=True)
            self._status_sent = status

    def _accepted(self, client: Client, reason: ReasonCode) -> None:
        if reason.is_failure:
            raise _LinkLostError(f"it refused this unit: {reason}")
        client.subscribe(topics.COMMANDS.of(self._vehicle_id), qos=1)

    def _subscribed(self) -> None:
        if self.problem:
            log.info("connected to the broker at %s", self._broker)
        self.linked_s, self.problem, self._status_sent = time.monotonic(), None, None
        self._backlog.rewind(time.monotonic())

    def _published(self, mid: int) -> None:
        if (entry := self._in_flight.pop(mid, None)) and not entry.kept:
            self.progress_s = time.monotonic()

    def _heard(self, payload: bytes | bytearray) -> None:
        try:
            command = Command.model_validate_json(payload)
        except ValueError:
            return  # a kind from a later release, or noise
        if command.kind != "ack":
            self.commands.put(command)
            return
        self.progress_s = time.monotonic()
        entry = self._backlog.kept.get(acknowledged_by(command))
        if entry and command.crc32 in (None, zlib.crc32(entry.payload)):  # an old server has none
            self._backlog.acknowledge(entry.key, self.progress_s)
            self._spool.release(entry.key)

    def _disconnected(self) -> None:
        raise _LinkLostError("the connection was closed")

    def _lost(self, cause: str) -> None:
        problem = f"no link to the broker at {self._broker}: {cause}"
        if problem != self.problem:
            log.warning("%s", problem)
        with self._changed:
            self.linked_s, self.problem = None, problem
            self._backlog.put_back([entry for entry in self._in_flight.values() if not entry.kept])
            self._in_flight.clear()
