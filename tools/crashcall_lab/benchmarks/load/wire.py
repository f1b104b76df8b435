"""A publisher that writes ready-made MQTT packets. paho would use the core that is measured."""

import contextlib
import socket
import struct
import threading
import time
from collections.abc import Iterable

from crashcall_runtime.mqtt import NO_DELAY


def _packet(kind: int, body: bytes) -> bytes:
    head, size = bytearray([kind]), len(body)
    while size > 127:
        head.append(size & 127 | 128)
        size >>= 7
    return bytes(head) + bytes([size]) + body


def _text(text: str) -> bytes:
    return struct.pack(">H", len(text)) + text.encode()


class Wire:
    def __init__(self, port: int, client_id: str) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(*NO_DELAY)
        options = struct.pack(">BBH", 4, 2, 3600)  # MQTT 3.1.1, a clean session, the keep-alive
        self._socket.sendall(_packet(0x10, _text("MQTT") + options + _text(client_id)))
        if self._socket.recv(4, socket.MSG_WAITALL) != b"\x20\x02\0\0":
            raise ConnectionError("the broker refused the load")
        self._sent = 0
        threading.Thread(target=self._discard_acks, daemon=True).start()

    def publish(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """At QoS 1."""
        packets = []
        for topic, payload in messages:
            self._sent += 1
            packet_id = struct.pack(">H", self._sent % 65535 + 1)
            packets.append(_packet(0x32, _text(topic) + packet_id + payload))
        self._socket.sendall(b"".join(packets))

    def close(self) -> None:
        self._socket.close()

    def _discard_acks(self) -> None:
        with contextlib.suppress(OSError):
            while self._socket.recv(65536):
                time.sleep(0.01)
