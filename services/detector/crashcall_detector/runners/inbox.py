"""A paho client driven by hand, so that messages are stored before they are acknowledged."""

import contextlib
import logging
import select
import socket
import time
from collections.abc import Iterable, Sequence
from functools import partial

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import KEEPALIVE_S, Broker

log = logging.getLogger(__name__)

BATCH = 100
# A batch costs as much as twenty frames. So after a small one, the next has a moment to gather.
_SMALL_BATCH, _GATHER_S = 32, 0.004
# Short, because a broker without persistence drops what it gets before we subscribe again.
_RECONNECT_S = 0.1

# Topic, payload, packet id and QoS. A batch of paho's own messages, each with a lock and a queue
# inside, would keep the garbage collector busy.
Received = tuple[str, bytes, int, int]


class Inbox:
    def __init__(self, broker: Broker, client_id: str, filters: Sequence[str]) -> None:
        self._broker = broker
        self._client_id = client_id
        self._filters = filters
        self._client: Client | None = None
        self._batch: list[Received] = []
        self._complaint = ""
        self._refusal = ""
        self._gathered_s = 0.0
        self.subscribed = False

    def read(self, timeout_s: float) -> list[Received]:
        """The messages that have arrived, waiting up to `timeout_s` for the first."""
        batch: list[Received] = []
        self._batch = batch
        client = self._client or self._connect()
        if client is None or (sock := client.socket()) is None:
            self._lost()
            time.sleep(min(timeout_s, _RECONNECT_S))
            return []
        if timeout_s and (gather_s := self._gathered_s - time.monotonic()) > 0:
            time.sleep(gather_s)
        buffered = getattr(sock, "pending", int)()  # TLS may hold bytes that select cannot see
        select.select(
            [sock], [sock] if client.want_write() else [], [], 0 if buffered else timeout_s
        )
        count = -1
        while count < (count := len(batch)) < BATCH:
            client.loop_read()
        if 0 < count < _SMALL_BATCH:
            self._gathered_s = time.monotonic() + _GATHER_S
        client.loop_write()
        client.loop_misc()
        if self._refusal:
            raise UserError(f"the broker at {self._broker} refused {self._refusal}")
        return batch

    def acknowledge(self, messages: Iterable[Received]) -> None:
        """In the order of arrival, as MQTT demands, and before the next read."""
        if client := self._client:
            _cork(client, True)
            for _, _, mid, qos in messages:
                client.ack(mid, qos)
            _cork(client, False)

    def publish(self, messages: Iterable[tuple[str, str]]) -> None:
        if client := self._client:
            for topic, payload in messages:
                client.publish(topic, payload, qos=1)

    def close(self) -> None:
        if self._client:
            self._client.disconnect()
        self._client, self.subscribed = None, False

    def _connect(self) -> Client | None:
        # A new client each time: an old one would acknowledge ids from the last connection.
        client = self._broker.client(self._client_id, persistent=True, manual_ack=True)
        client.max_inflight_messages = 100
        client.max_queued_messages = 10_000
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        # A short cut past paho's per-topic callbacks, whose look-up leaves a reference cycle for
        # each message. A paho without this method still reaches on_message.
        client._handle_on_message = partial(self._on_message, client, None)  # type: ignore[method-assign]
        try:
            client.connect(self._broker.host, self._broker.port, KEEPALIVE_S)
        except OSError as error:
            self._complain(f"cannot reach the broker at {self._broker}: {error}")
            return None
        self._client = client
        return client

    def _lost(self) -> None:
        if self._client:
            self._complain(f"lost the broker at {self._broker}")
        self._client, self.subscribed = None, False

    def _complain(self, complaint: str) -> None:
        if complaint != self._complaint:
            log.warning("%s", complaint)
        self._complaint = complaint

    def _on_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        self._batch.append((message.topic, bytes(message.payload), message.mid, message.qos))

    def _on_connect(
        self, client: Client, _data: object, _flags: ConnectFlags, code: ReasonCode, _props: object
    ) -> None:
        if not code.is_failure:
            client.subscribe([(topic_filter, 1) for topic_filter in self._filters])
        elif code != "Server unavailable":
            self._refusal = f"the connection ({code}): check CRASHCALL_MQTT_URL"

    def _on_subscribe(
        self, _client: Client, _data: object, _mid: int, codes: list[ReasonCode], _props: object
    ) -> None:
        if any(code.is_failure for code in codes):
            self._refusal = "the subscription: this account may not read the vehicles' topics"
        else:
            self.subscribed, self._complaint = True, ""


def _cork(client: Client, on: bool) -> None:
    """Sends a batch's acknowledgements as one TCP segment, where the system can."""
    if isinstance(sock := client.socket(), socket.socket) and hasattr(socket, "TCP_CORK"):
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, on)
