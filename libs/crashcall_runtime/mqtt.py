"""Where the broker is, and a paho client set up to reach it."""

import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings

KEEPALIVE_S = 15
# Without it, a small packet waits up to 40 ms behind an unacknowledged one.
NO_DELAY = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def at(cls, url: str, ca_file: Path | None = None) -> Self:
        parts = urlsplit(url)
        secure = parts.scheme == "mqtts"
        return cls(
            parts.hostname or "127.0.0.1",
            parts.port or (8883 if secure else 1883),
            unquote(parts.username) if parts.username else None,
            unquote(parts.password) if parts.password else None,
            _trusting(ca_file) if secure else None,
        )

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls.at(settings.broker_url, settings.mqtt_ca_file)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    def client(
        self, client_id: str, *, persistent: bool = False, manual_ack: bool = False
    ) -> Client:
        """Not yet connected. A persistent session makes the broker queue while we are away."""
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=not persistent,
            manual_ack=manual_ack,
        )
        if self.username:
            client.username_pw_set(self.username, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        client.on_socket_open = lambda _client, _data, sock: sock.setsockopt(*NO_DELAY)  # type: ignore[attr-defined]
        client.reconnect_delay_set(1, 4)
        return client


def _trusting(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise UserError(f"cannot use the CA certificate {ca_file}: {error.strerror}") from None
