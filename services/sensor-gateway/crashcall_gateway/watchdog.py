"""systemd's notification socket, through which it restarts a unit that hangs."""

import contextlib
import os
import socket


def tell_systemd(news: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        address = "\0" + address[1:] if address.startswith("@") else address
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
            line.sendto(news.encode(), socket.MSG_DONTWAIT, address)
