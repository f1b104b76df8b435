"""What goes wrong. Each fault is under way while some vehicles crash, and is then put right."""

import random
import time
from collections.abc import Callable
from functools import partial

from crashcall_lab.chaos.fleet import Fleet
from crashcall_lab.chaos.link import Link
from crashcall_lab.sandbox_client import SandboxClient
from crashcall_runtime.children import Child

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
