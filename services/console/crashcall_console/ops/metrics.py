"""`/metrics`, for Prometheus. All of it is read from the store, so every console says the same."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from crashcall_console.dependencies import AppSettings, AppStore, Reader
from crashcall_console.ops.health import get_checks
from crashcall_runtime.settings import Settings
from crashcall_schemas.events import SEVERITY_RANK
from crashcall_store import incidents, keys
from crashcall_store.connection import Store
from crashcall_store.health import read_health_facts
from crashcall_store.streams import GROUPS, unhandled

router = APIRouter(tags=["operations"])

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_OVERDUE_S = 30
_MAX_LAG = 1000  # counting means reading the entries

# Each shows from the start, at 0, or Prometheus would miss its first rise.
_COUNTERS = {
    "frames": "Frames that the detector read.",
    "signals": "Signals from the cab.",
    "rejected": "Messages refused.",
    "failed_cases": "Times that judging a vehicle's frames raised an error.",
    "set_aside": "Messages of flooding units, put off so that others do not wait.",
    "routing_failures": "Times that routing raised an error.",
    "device_messages": "Messages from trackers and phones.",
    "device_messages_deferred": "Of those, the ones that a device was left to send again.",
    "bridged": "Frames written to Kafka.",
    "sends_accepted": "Messages and calls that a provider accepted.",
    "sends_retried": "Attempts that failed and will be repeated.",
    "sends_given_up": "Messages and calls given up on.",
}


@dataclass
class _Scrape:
    metrics: list[Metric]

    def collect(self) -> list[Metric]:
        return self.metrics


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(store: AppStore, settings: AppSettings, _token: Reader) -> Response:
    """Prometheus metrics of the whole system."""
    now_s = time.time()
    found = [
        *await _health(store, settings, now_s),
        *await _counters(store),
        await _lag(store),
        *await _sizes(store, now_s),
    ]
    return Response(generate_latest(_Scrape(found)), media_type=_CONTENT_TYPE)


async def _health(store: Store, settings: Settings, now_s: float) -> list[Metric]:
    failing = {c.name: c.state == "failing" for c in await get_checks(store, settings, now_s)}
    facts = await read_health_facts(store)
    heard = {source: max(0, now_s - time_s) for source, time_s in facts.heartbeats.items()}
    waits = {queue: max(0, now_s - time_s) for queue, time_s in facts.waiting_since_s.items()}
    waits = dict.fromkeys(("events", "actions", "outbox"), 0.0) | waits
    return [
        _gauges("check_failing", "1 if this check of /health fails.", "check", failing),
        _gauges("heartbeat_age_seconds", "Since a service or canary was heard.", "source", heard),
        _gauges("queue_wait_seconds", "Age of the oldest unhandled entry.", "queue", waits),
    ]


async def _counters(store: Store) -> list[Metric]:
    counts = {name.decode(): int(n) for name, n in (await store.hgetall(keys.COUNTS)).items()}
    crashes = CounterMetricFamily(
        "crashcall_crashes", "Crashes detected, by their first severity.", labels=["severity"]
    )
    for severity in SEVERITY_RANK:
        crashes.add_metric([severity], counts.get(f"crashes_{severity}", 0))
    others = (
        CounterMetricFamily(f"crashcall_{name}", meaning, value=counts.get(name, 0))
        for name, meaning in _COUNTERS.items()
    )
    return [crashes, *others]


async def _lag(store: Store) -> Metric:
    meaning = f"Entries not yet acknowledged, up to {_MAX_LAG}."
    lag = GaugeMetricFamily("crashcall_consumer_lag", meaning, labels=["stream", "group"])
    for stream, groups in GROUPS.items():
        for group in groups:
            waiting = await unhandled(store, stream, group, _MAX_LAG)
            lag.add_metric([stream.removeprefix(keys.PREFIX), group], len(waiting))
    return lag


async def _sizes(store: Store, now_s: float) -> list[Metric]:
    memory = await store.info("memory")
    pipe = store.pipeline()
    for key in incidents.DUE_KEYS:
        pipe.zcount(key, "-inf", now_s - _OVERDUE_S)
    sizes = [
        ("overdue_sends", f"Sends due for over {_OVERDUE_S} s.", sum(await pipe.execute())),
        ("outbox_depth", "Messages waiting for the broker.", await store.xlen(keys.OUTBOX)),
        ("failed_sends", "Sends given up, and not retried.", await store.zcard(incidents.GIVEN_UP)),
        ("open_crashes", "Neither closed nor cancelled.", await store.zcard(keys.OPEN_CRASHES)),
        ("sighted_vehicles", "Vehicles not yet forgotten.", await store.hlen(keys.SIGHTINGS)),
        ("store_memory_bytes", "Memory that the store uses.", memory["used_memory"]),
    ]
    return [GaugeMetricFamily(f"crashcall_{name}", text, value=n) for name, text, n in sizes]


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"crashcall_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
