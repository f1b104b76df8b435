"""What goes wrong. Each fault is under way while some vehicles crash, and is then put right."""

import contextlib
import random
import socket
import threading
import time
from collections.abc import Callable
from functools import partial

from crashcall_lab.chaos.fleet import Fleet
from crashcall_runtime.processes.children import Child
from crashcall_sandbox.client import SandboxClient


class Link:
    def __init__(self, broker_port: int) -> None:
        self._broker_port = broker_port
        self._server = socket.create_server(("127.0.0.1", 0), backlog=256)
        self.port: int = self._server.getsockname()[1]
        self._sockets: set[socket.socket] = set()
        self._up = True
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        """What is sent from now on vanishes, as in a tunnel, and nobody is told."""
        self._up = False

    def mend(self) -> None:
        """Connections that have lost bytes cannot go on, so all must be made again."""
        for end in list(self._sockets):
            _hang_up(end)
        self._up = True

    def close(self) -> None:
        _hang_up(self._server)
        self._server.close()
        self.mend()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                unit, _ = self._server.accept()
                threading.Thread(target=self._relay, args=(unit,), daemon=True).start()

    def _relay(self, unit: socket.socket) -> None:
        self._sockets.add(unit)
        with (
            contextlib.suppress(OSError),
            unit,
            socket.create_connection(("127.0.0.1", self._broker_port)) as broker,
        ):
            back = threading.Thread(target=self._pump, args=(broker, unit), daemon=True)
            back.start()
            self._pump(unit, broker)
            back.join()
        self._sockets.discard(unit)

    def _pump(self, source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if self._up:
                    sink.sendall(data)
        _hang_up(sink)


def _hang_up(end: socket.socket) -> None:
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)


KILLED = ("detector", "locator", "notifier", "console", "broker", "store")
PROVIDER_FAULTS: dict[str, dict[str, object]] = {
    "provider fails": {"kind": "error", "status": 503},
    "provider limits its rate": {"kind": "rate_limit", "per_s": 2},
    "provider loses its replies": {"kind": "lose_reply"},
    "provider hangs": {"kind": "hang", "times": 3},
}

Crashes = Callable[[], None]


class Faults:
    def __init__(
        self,
        children: dict[str, Child],
        link: Link,
        provider: SandboxClient,
        fleet: Fleet,
        rng: random.Random,
    ) -> None:
        self._children = children
        self._link = link
        self._provider = provider
        self._fleet = fleet
        self._rng = rng
        self.all: dict[str, Callable[[Crashes], None]] = {
            **{f"kill -9 {name}": partial(self._kill, name) for name in KILLED},
            **{name: partial(self._fail, fault) for name, fault in PROVIDER_FAULTS.items()},
            "links cut": self._cut,
            "broker dies holding frames": self._broker_dies_holding_frames,
            "store dies holding alerts": self._store_dies_holding_alerts,
        }

    def _kill(self, name: str, crashes: Crashes) -> None:
        """While the crashes are on their way through."""
        crashes()
        time.sleep(self._rng.uniform(0, 0.4))
        self._children[name].kill()
        self._pause()
        self._restart(name)

    def _fail(self, fault: dict[str, object], crashes: Crashes) -> None:
        self._provider.request("POST", "/sandbox/faults", fault)
        crashes()
        self._pause()
        self._provider.request("DELETE", "/sandbox/faults")

    def _cut(self, crashes: Crashes) -> None:
        crashes()
        time.sleep(self._rng.uniform(0, 0.1))
        self._link.cut()
        self._pause()
        self._link.mend()

    def _broker_dies_holding_frames(self, crashes: Crashes) -> None:
        """Only the units can still have them."""
        self._children["detector"].kill()
        crashes()
        self._until_delivered(3)
        self._children["broker"].kill()
        self._restart("broker")
        self._restart("detector")

    def _store_dies_holding_alerts(self, crashes: Crashes) -> None:
        """The units have let go, so only the store's log can still have them."""
        self._provider.request("POST", "/sandbox/faults", PROVIDER_FAULTS["provider fails"])
        crashes()
        self._until_delivered(30)
        self._children["notifier"].kill()
        self._children["store"].kill()
        self._provider.request("DELETE", "/sandbox/faults")
        self._restart("store")
        self._restart("notifier")

    def _until_delivered(self, at_most_s: float) -> None:
        until_s = time.monotonic() + at_most_s
        while self._fleet.driving and time.monotonic() < until_s:
            time.sleep(0.05)

    def _pause(self) -> None:
        time.sleep(self._rng.uniform(0.3, 1.5))

    def _restart(self, name: str) -> None:
        self._children[name].start()
        self._children[name].wait_ready()
