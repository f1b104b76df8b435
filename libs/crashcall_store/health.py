"""Whether the system is working, judged from the store alone."""

import asyncio
from dataclasses import dataclass, replace
from typing import Literal

from crashcall_runtime.settings import Settings
from crashcall_store import keys
from crashcall_store.alerting import read_alerting
from crashcall_store.connection import Store, StoreError
from crashcall_store.outages import cause_of
from crashcall_store.set_aside import has_stranded_crash
from crashcall_store.streams import GROUPS, id_time_s, oldest_unhandled

# Set by the consoles, and gone once none has run for a minute. A quick restart hides no fault.
RUNNING_SINCE = keys.PREFIX + "upkeep:running-since"
_PROBE = keys.PREFIX + "upkeep:probe"
_STORE_TIMEOUT_S = 3

SERVICES = ("detector", "locator", "notifier")
OPTIONAL_SERVICES = ("ingress",)  # missed only once they have run
SILENT_AFTER_S = 15
STARTING_S = 30
STUCK_AFTER_S = 60

State = Literal["ok", "starting", "failing"]


@dataclass(frozen=True)
class HealthFacts:
    heartbeats: dict[str, float]
    running_since_s: float | None
    waiting_since_s: dict[str, float]  # of each queue's oldest entry, if it has one
    refusals: tuple[str, ...] = ()  # why the provider refuses the account
    stranded_crash: bool = False


@dataclass(frozen=True)
class Check:
    name: str
    state: State
    trouble: str  # what it means if it fails


async def run_checks(
    store: Store, settings: Settings, now_s: float, console_runs: bool = False
) -> list[Check]:
    try:
        async with asyncio.timeout(_STORE_TIMEOUT_S):
            await probe_write(store)
            facts = await read_health_facts(store)
    except (StoreError, TimeoutError) as error:
        return [Check("store", "failing", cause_of(error, settings.data_dir))]
    if console_runs:  # even if its upkeep has yet to say so
        facts = replace(facts, running_since_s=facts.running_since_s or now_s)
    return [Check("store", "ok", ""), *assess(facts, settings.canary_s, now_s)]


async def probe_write(store: Store) -> None:
    """Reaches the disk once a second at most. A store that takes no writes refuses it each time."""
    await store.set(_PROBE, 1, nx=True, ex=1)


async def read_health_facts(store: Store) -> HealthFacts:
    heartbeats = await store.hgetall(keys.HEARTBEATS)
    since = await store.get(RUNNING_SINCE)
    oldest = {"outbox": [entry_id for entry_id, _ in await store.xrange(keys.OUTBOX, count=1)]}
    for stream, groups in GROUPS.items():
        found = [await oldest_unhandled(store, stream, group) for group in groups]
        oldest[stream.removeprefix(keys.PREFIX)] = [entry_id for entry_id in found if entry_id]
    return HealthFacts(
        {name.decode(): float(time_s) for name, time_s in heartbeats.items()},
        float(since) if since else None,
        {queue: min(map(id_time_s, ids)) for queue, ids in oldest.items() if ids},
        tuple((await read_alerting(store)).refusals),
        await has_stranded_crash(store),
    )


def canary_patience_s(canary_s: float) -> float:
    """One lost canary is forgiven, since a restart of the broker can lose one."""
    return 2 * canary_s + 15


def assess(facts: HealthFacts, canary_s: float, now_s: float) -> list[Check]:
    def within(time_s: float | None, limit_s: float) -> bool:
        # Also ahead: once the clock is set back, a dead service's last word lies in the future.
        return time_s is not None and abs(now_s - time_s) <= limit_s

    def state(ok: bool, grace_s: float = STARTING_S) -> State:
        return "ok" if ok else "starting" if within(facts.running_since_s, grace_s) else "failing"

    checks = []
    for service in (*SERVICES, *(s for s in OPTIONAL_SERVICES if s in facts.heartbeats)):
        heard = within(facts.heartbeats.get(service), SILENT_AFTER_S)
        checks.append(Check(service, state(heard), f"The {service} is not running."))
    moving = all(now_s - since_s <= STUCK_AFTER_S for since_s in facts.waiting_since_s.values())
    queues = Check("queues", state(moving), "Crash events have waited for over a minute.")
    if facts.stranded_crash:
        queues = Check(
            "queues", "failing", "The notifier cannot handle a crash: act on it by hand."
        )
    refused = " ".join(f"Alerts are not going out: {why}." for why in facts.refusals)
    checks += [queues, Check("provider", "failing" if refused else "ok", refused)]
    if canary_s:
        patience_s = canary_patience_s(canary_s)
        passed = within(facts.heartbeats.get("canary"), patience_s)
        trouble = "The test crash is not coming through, so real ones may not be."
        checks.append(Check("canary", state(passed, patience_s), trouble))
    return checks


def overall(checks: list[Check]) -> State:
    states = {check.state for check in checks}
    return "failing" if "failing" in states else "starting" if "starting" in states else "ok"
