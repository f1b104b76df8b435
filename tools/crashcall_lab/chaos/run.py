"""One seeded run, and its count of crashes against the alerts that reached the provider."""

import contextlib
import os
import random
import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from crashcall_lab.benchmarks.load.traffic import SITE
from crashcall_lab.chaos.faults import Faults, Link
from crashcall_lab.chaos.fleet import Fleet
from crashcall_lab.chaos.truth import untruth
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.processes.system import Launch, System, isolated
from crashcall_sandbox.client import SandboxClient, add_sandbox
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.registry import ALL_VEHICLES, Contact, Responder
from crashcall_store import keys, registry
from crashcall_store.connection import SyncStore, connect_sync

Rule = Literal["store-log", "unit-resend"]

CREW, FAMILY = "+12025550110", "+12025550111"
# What each crash must cause. Nobody acknowledges, and the run ends before anyone is paged again.
_EXPECTED = ((CREW, "text"), (CREW, "call"), (FAMILY, "text"), (FAMILY, "call"))
_CRASHES_A_FAULT = 10
_PATIENCE_S = 90.0
_CORRECTED_WITHIN_S = 15.0
_SETTINGS = {
    "CRASHCALL_ACKNOWLEDGE_S": "3600",
    "CRASHCALL_CANARY_S": "0",
}


@dataclass(frozen=True)
class Outcome:
    crashes: int
    lost: int  # crashes that lack any of their four alerts
    alerts: int
    duplicates: int
    faults: dict[str, int]
    flawed: int  # crashes of units with a bad fix, a clock step, a reboot or a wrong scale
    wrong: int  # crashes that are on record twice, or over 100 m or 5 s from the truth


def run_chaos(
    launch: Launch, crashes: int, seed: int, without: Rule | None, say: Callable[[str], None]
) -> Outcome:
    rng = random.Random(seed)
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="crashcall-chaos-"))
        env = isolated(os.environ, folder) | _SETTINGS
        system = stack.enter_context(launch(env, lambda _, line: _say_errors(line, say)))
        store = stack.enter_context(connect_sync(system.store_url))
        _start(system, store, keep_log=without != "store-log")
        link = stack.enter_context(contextlib.closing(Link(system.settings.mqtt_port)))
        broker, resend = Broker("127.0.0.1", link.port), without != "unit-resend"
        fleet = Fleet(broker, system.settings.data_dir, rng, resend)
        stack.callback(fleet.close)
        provider = SandboxClient(system)
        faults = Faults(system.supervisor.children, link, provider, fleet, rng)
        names = [_UNDOING[without]] if without else _schedule(list(faults.all), crashes, rng)
        for number, name in enumerate(names, start=1):
            say(f"{len(fleet.drives)} of {crashes} crashes: {name}")
            faults.all[name](partial(_crash_up_to, fleet, crashes * number // len(names)))
        say("waiting for the last alerts")
        alerts = _await_alerts(fleet, provider, store)
        wrong = _await_truth(fleet, store)
    for vehicle_id, cause in list(wrong.items())[:20]:
        say(f"{vehicle_id} {cause}")
    missing = [(v, *sent) for v in fleet.drives for sent in _EXPECTED if not alerts[v, *sent]]
    for vehicle_id, to, kind in missing[:20]:
        say(f"{vehicle_id} caused no {kind} to the {'crew' if to == CREW else 'family'}")
    lost = len({vehicle_id for vehicle_id, _, _ in missing})
    duplicates, counts = alerts.total() - len(alerts), dict(Counter(names))
    return Outcome(crashes, lost, alerts.total(), duplicates, counts, fleet.flawed, len(wrong))


_UNDOING = {"store-log": "store dies holding alerts", "unit-resend": "broker dies holding frames"}


def _start(system: System, store: SyncStore, keep_log: bool) -> None:
    pipe = store.pipeline()
    station = Responder(responder_id="s", kind="station", lat=SITE[0], lon=SITE[1], phone=CREW)
    registry.queue_responders(pipe, [station])
    registry.queue_contacts(pipe, [Contact(vehicle_id=ALL_VEHICLES, role="family", phone=FAMILY)])
    pipe.execute()
    sandbox = add_sandbox(system)
    services = map(system.child, ("detector", "locator", "notifier", "console"))
    system.supervisor.start(sandbox, *services)
    if not keep_log:
        store.config_set("appendonly", "no")


def _schedule(names: Sequence[str], crashes: int, rng: random.Random) -> list[str]:
    """Every fault equally often, and at least once."""
    rounds = max(1, round(crashes / _CRASHES_A_FAULT / len(names)))
    return [name for _ in range(rounds) for name in rng.sample(names, len(names))]


def _crash_up_to(fleet: Fleet, total: int) -> None:
    while len(fleet.drives) < total:
        fleet.crash()


def _await_alerts(
    fleet: Fleet, provider: SandboxClient, store: SyncStore
) -> Counter[tuple[str, str, str]]:
    """Until every crash has its alerts or exists nowhere, or nothing has come for a long time."""
    alerts: Counter[tuple[str, str, str]] = Counter()
    progress_s = time.monotonic()
    while time.monotonic() < progress_s + _PATIENCE_S:
        driving = fleet.driving
        time.sleep(1)
        for message in provider.new_messages():
            if named := re.search(r"chaos\d+x", message["text"]):
                alerts[named[0], message["to"], message["kind"]] += 1
                progress_s = time.monotonic()
        owed = [v for v in fleet.drives if not all(alerts[v, *sent] for sent in _EXPECTED)]
        if not driving and not any(store.exists(keys.crashes_of(v)) for v in owed):
            break
    for drive in fleet.drives.values():
        if drive.done():
            drive.result()  # a gateway's own failure is an error, and not a loss
    return alerts


def _await_truth(fleet: Fleet, store: SyncStore) -> dict[str, str]:
    """What is wrong with each crash on record, once corrections have had time to pass."""
    until_s = time.monotonic() + _CORRECTED_WITHIN_S
    while True:
        causes = {v: untruth(_crashes_of(store, v), frame) for v, frame in fleet.impacts.items()}
        wrong = {vehicle_id: cause for vehicle_id, cause in causes.items() if cause}
        if not wrong or time.monotonic() > until_s:
            return wrong
        time.sleep(1)


def _crashes_of(store: SyncStore, vehicle_id: str) -> list[CrashEvent]:
    ids = store.zrange(keys.crashes_of(vehicle_id), 0, -1)
    return [CrashEvent.model_validate_json(store.get(keys.crash(i.decode()))) for i in ids]


def _say_errors(line: str, say: Callable[[str], None]) -> None:
    if " error: " in line:
        say(line)
