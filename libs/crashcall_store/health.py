"""Whether the system is working, judged from the store alone."""

from dataclasses import dataclass
from typing import Literal

from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.streams import GROUPS, id_time_s, oldest_unhandled

# Set by the consoles, and gone once none has run for a minute. A quick restart hides no fault.
RUNNING_SINCE = keys.PREFIX + "upkeep:running-since"

SERVICES = ("detector", "locator", "notifier")
SILENT_AFTER_S = 15
STARTING_S = 30
STUCK_AFTER_S = 60

State = Literal["ok", "starting", "failing"]


@dataclass(frozen=True)
class HealthFacts:
    heartbeats: dict[str, float]
    running_since_s: float | None
    waiting_since_s: dict[str, float]  # of each queue's oldest entry, if it has one


@dataclass(frozen=True)
class Check:
    name: str
    state: State
    trouble: str  # what it means if it fails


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
    )


def canary_patience_s(canary_s: float) -> float:
    """One lost canary is forgiven, since a restart of the broker can lose one."""
    return 2 * canary_s + 15


def assess(facts: HealthFacts, canary_s: float, now_s: float) -> list[Check]:
    def within(time_s: float | None, limit_s: float) -> bool:
        return time_s is not None and now_s - time_s <= limit_s

    def state(ok: bool, grace_s: float = STARTING_S) -> State:
        return "ok" if ok else "starting" if within(facts.running_since_s, grace_s) else "failing"

    checks = []
    for service in SERVICES:
        heard = within(facts.heartbeats.get(service), SILENT_AFTER_S)
        checks.append(Check(service, state(heard), f"The {service} is not running."))
    moving = all(within(since_s, STUCK_AFTER_S) for since_s in facts.waiting_since_s.values())
    checks.append(Check("queues", state(moving), "Crash events have waited for over a minute."))
    if canary_s:
        patience_s = canary_patience_s(canary_s)
        passed = within(facts.heartbeats.get("canary"), patience_s)
        trouble = "The test crash is not coming through, so real ones may not be."
        checks.append(Check("canary", state(passed, patience_s), trouble))
    return checks


def overall(checks: list[Check]) -> State:
    states = {check.state for check in checks}
    return "failing" if "failing" in states else "starting" if "starting" in states else "ok"
