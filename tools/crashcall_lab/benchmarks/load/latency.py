"""From publishing a severe crash's deciding frame to the provider receiving the first request."""

import re
import time
from dataclasses import dataclass

import numpy as np

from crashcall_lab.benchmarks.load import peers, traffic
from crashcall_lab.benchmarks.load.rig import Rig
from crashcall_runtime.processes.children import Child
from crashcall_sandbox.client import SandboxClient, add_sandbox
from crashcall_schemas import topics
from crashcall_schemas.registry import ALL_VEHICLES, Contact, Responder
from crashcall_store import registry
from crashcall_store.connection import connect_sync

_APART_S = 0.1
_PATIENCE_S = 30.0
_PROBE = re.compile(r"probe\d+x")


@dataclass(frozen=True)
class Latency:
    p50_ms: float
    p99_ms: float
    crashes: int
    lost: int


def start_services(rig: Rig) -> None:
    lat, lon = traffic.SITE
    with connect_sync(rig.system.store_url) as store:
        pipe = store.pipeline()
        station = Responder(responder_id="s", kind="station", lat=lat, lon=lon, phone=peers.CREW)
        registry.queue_responders(pipe, [station])
        family = Contact(vehicle_id=ALL_VEHICLES, role="family", phone="+12025550111")
        registry.queue_contacts(pipe, [family])
        pipe.execute()
    provider = _provider(rig)
    rig.system.supervisor.start(
        provider, *map(rig.system.child, ("detector", "locator", "notifier"))
    )


def start_bare_chain(rig: Rig) -> None:
    """An MQTT hop, three synced stream hops and one HTTP post, with no work between them."""
    provider = _provider(rig)
    relays = [rig.peer("relay", hop) for hop in range(3)]
    rig.system.supervisor.start(provider, rig.peer("acknowledge_only"), *relays)


def _provider(rig: Rig) -> Child:
    sandbox = add_sandbox(rig.system)
    del rig.system.env["CRASHCALL_SANDBOX"]  # no console runs, so it must not call back
    return sandbox


def measure(rig: Rig, crashes: int, bare: bool = False) -> Latency:
    provider = SandboxClient(rig.system)
    first = len(provider.new_messages())
    crash = traffic.Crash()
    sent_s: dict[str, float] = {}
    # The first is not counted: it opens the connections.
    for vehicle_id in (f"probe{first + number}x" for number in range(crashes + 1)):
        frames = crash.frames(vehicle_id)
        rig.wire.publish(frames[: crash.deciding])
        time.sleep(_APART_S / 2)
        deciding = (topics.FRAMES.of(vehicle_id), b"") if bare else frames[crash.deciding]
        sent_s[vehicle_id] = time.time()
        rig.wire.publish([deciding])
        time.sleep(_APART_S / 2)
    del sent_s[next(iter(sent_s))]
    arrived_s = _arrivals(provider, set(sent_s))
    delays_ms = [(arrived_s[i] - sent_s[i]) * 1000 for i in sent_s if i in arrived_s]
    p50_ms, p99_ms = np.percentile(delays_ms or [_PATIENCE_S * 1000], [50, 99])
    return Latency(float(p50_ms), float(p99_ms), crashes, crashes - len(delays_ms))


def _arrivals(provider: SandboxClient, expected: set[str]) -> dict[str, float]:
    arrived_s: dict[str, float] = {}
    give_up_s = time.monotonic() + _PATIENCE_S
    while not expected <= arrived_s.keys() and time.monotonic() < give_up_s:
        for message in provider.new_messages():
            if named := _PROBE.search(message["text"]):
                arrived_s.setdefault(named[0], message["time_s"])
        time.sleep(0.1)
    return arrived_s
