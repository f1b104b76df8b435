"""One seeded run, and its count of crashes against the alerts that reached the provider."""

import contextlib
import math
import os
import random
import re
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from crashcall_lab.chaos import cast, plan
from crashcall_lab.chaos.alerts import Alerts
from crashcall_lab.chaos.cast import Victim
from crashcall_lab.chaos.flaws import FLAWS
from crashcall_lab.chaos.fleet import AT_ONCE
from crashcall_lab.chaos.rig import PATIENCE_S, Rig
from crashcall_lab.chaos.truth import untruth
from crashcall_runtime.processes.system import Launch, isolated
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import SyncStore
from crashcall_store.incidents import due_key
from crashcall_store.records.incidents import PRIORITIES

Say = Callable[[str], None]

_CORRECTED_WITHIN_S = 15.0
_SHOWN = 20
_UNFINISHED = [due_key(channel, rank) for channel in ("sms", "voice") for rank in PRIORITIES]
_SETTINGS = {
    "CRASHCALL_ACKNOWLEDGE_S": "3600",
    "CRASHCALL_CANARY_S": "0",
    "OPENBLAS_NUM_THREADS": "1",
}


@dataclass
class Outcome:
    crashes: int = 0
    lost: int = 0  # crashes that lack any of their four alerts
    alerts: int = 0
    duplicates: int = 0
    faults: dict[str, int] = field(default_factory=dict)
    flawed: int = 0  # crashes of units with a bad fix, a clock step, a reboot or a wrong scale
    wrong: int = 0  # crashes that are on record twice, or over 100 m or 5 s from the truth
    updates: int = 0  # later texts with news of a crash, which are not counted as alerts
    trackers: int = 0  # crashes that came through the ingress
    harmless: int = 0  # faults that should have met a crash and did not, so proved nothing
    left_out: dict[str, str] = field(default_factory=dict)  # faults, each with the reason

    def __str__(self) -> str:
        return (
            f"{self.crashes} crashes, {sum(self.faults.values())} faults: "
            f"{self.lost} lost, {self.wrong} with a wrong place or time; "
            f"{self.alerts} alerts, {self.duplicates} of them duplicates"
        ) + f"; {self.harmless} faults met no crash" * bool(self.harmless)


def run_chaos(
    launch: Launch, crashes: int, seed: int, without: plan.Rule | None, say: Say, per_fault: int
) -> Outcome:
    """A long run is shared between new systems, each of which goes through all of the faults."""
    rng, outcome = random.Random(seed), Outcome(left_out={} if without else plan.left_out())
    for name, reason in outcome.left_out.items():
        say(f"left out: {name}, since {reason}")
    for share in _shares(crashes, math.ceil(crashes / cast.MOST)):
        victims = [Victim(number) for number in range(len(share))]
        steps = [plan.undoing(without)] if without else plan.schedule(len(share) / per_fault, rng)
        with _running(launch, victims, rng, say) as rig:
            for (name, fault), some in zip(steps, _shares(len(share), len(steps)), strict=True):
                rig.wait_for_units(but=max(AT_ONCE - len(some), 0))
                say(f"{share.start + some.start} of {crashes} crashes: {name}")
                fault(rig, victims[some.start : some.stop])
            say("waiting for the last alerts")
            _count(rig, outcome, say)
        outcome.faults = dict(Counter(outcome.faults) + Counter(name for name, _ in steps))
        if outcome.crashes < crashes:
            say(f"so far, {outcome}")
    return outcome


def _shares(total: int, parts: int) -> list[range]:
    return [range(total * part // parts, total * (part + 1) // parts) for part in range(parts)]


@contextlib.contextmanager
def _running(launch: Launch, victims: list[Victim], rng: random.Random, say: Say) -> Iterator[Rig]:
    def say_errors(_name: str, line: str) -> None:
        if re.match(r"\S+ \S+ error: ", line):
            say(line)

    with (
        tempfile.TemporaryDirectory(prefix="crashcall-chaos-") as folder,
        contextlib.ExitStack() as links,  # they outlast the services, which would complain
        launch(isolated(os.environ, folder) | _SETTINGS, say_errors) as system,
    ):
        rig = Rig(system, links, rng)
        with contextlib.closing(rig.fleet):
            cast.register(rig.store, victims)
            rig.start()
            yield rig


def _count(rig: Rig, outcome: Outcome, say: Say) -> None:
    alerts, fleet = _await_alerts(rig), rig.fleet
    lost = [
        f"{victim.vehicle_id} caused no {', no '.join(missing)}"
        for victim in fleet.impacts
        if (missing := alerts.missing(victim))
    ]
    wrong, duplicates = _await_truth(rig), alerts.duplicates
    for line in (*lost[:_SHOWN], *wrong[:_SHOWN], *duplicates[:_SHOWN]):
        say(line)
    outcome.crashes += len(fleet.impacts)
    outcome.lost += len(lost)
    outcome.wrong += len(wrong)
    outcome.alerts += alerts.total
    outcome.duplicates += len(duplicates)
    outcome.harmless += rig.harmless
    outcome.updates += alerts.updates
    outcome.flawed += sum(fleet.kinds[flaw] for flaw in FLAWS)
    outcome.trackers += fleet.kinds["tracker"]


def _await_alerts(rig: Rig) -> Alerts:
    """Until every crash has its alerts or exists nowhere, or nothing has come for a long time."""
    alerts, progress_s = Alerts(), time.monotonic()
    while time.monotonic() < progress_s + PATIENCE_S:
        # A send that is still in doubt may yet become a duplicate.
        busy = rig.fleet.driving or rig.store.exists(*_UNFINISHED)
        time.sleep(1)
        if messages := rig.provider.new_messages():
            alerts.add(messages)
            progress_s = time.monotonic()
        owed = (victim.vehicle_id for victim in rig.fleet.impacts if alerts.missing(victim))
        if not busy and not any(rig.store.exists(keys.crashes_of(v)) for v in owed):
            break
    return alerts


def _await_truth(rig: Rig) -> list[str]:
    """What is wrong with each crash on record, once corrections have had time to pass."""
    until_s = time.monotonic() + _CORRECTED_WITHIN_S
    while True:
        wrong = [
            f"{victim.vehicle_id} {cause}"
            for victim, impact in rig.fleet.impacts.items()
            if (cause := untruth(_crashes_of(rig.store, victim.vehicle_id), impact))
        ]
        if not wrong or time.monotonic() > until_s:
            return wrong
        time.sleep(1)


def _crashes_of(store: SyncStore, vehicle_id: str) -> list[CrashEvent]:
    ids = store.zrange(keys.crashes_of(vehicle_id), 0, -1)
    return [CrashEvent.model_validate_json(store.get(keys.crash(i.decode()))) for i in ids]
