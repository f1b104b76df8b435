import re
import time

import httpx
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from crashcall_console.app import create_app
from crashcall_console.auth.tokens import create_token
from crashcall_runtime.settings import Settings
from crashcall_store import incidents, keys
from crashcall_store.health import RUNNING_SINCE, SERVICES, HealthFacts, assess
from tests.ops.history import add_crash, read
from tests.ops.mosquitto import CHECKOUT

NOW_S = 10_000


@pytest.mark.parametrize(
    ("ages_s", "running_s", "waiting_s", "canary_s", "not_ok"),
    [
        ({"canary": 130}, 999, 59, 60, {}),
        ({"canary": 140}, 999, 0, 60, {"canary": "failing"}),
        ({"canary": 140}, None, 0, 60, {"canary": "failing"}),
        ({}, 100, 0, 60, {"canary": "starting"}),
        ({}, 140, 0, 60, {"canary": "failing"}),
        ({}, 999, 0, 0, {}),
        ({"locator": 20}, 5, 0, 0, {"locator": "starting"}),
        ({"locator": 20}, 999, 0, 0, {"locator": "failing"}),
        ({}, 999, 61, 0, {"queues": "failing"}),
    ],
)
def test_each_check_fails_after_its_own_patience(ages_s, running_s, waiting_s, canary_s, not_ok):
    heard = {name: NOW_S - age for name, age in (dict.fromkeys(SERVICES, 1) | ages_s).items()}
    facts = HealthFacts(heard, running_s and NOW_S - running_s, {"outbox": NOW_S - waiting_s})
    checks = assess(facts, canary_s, NOW_S)
    assert {check.name: check.state for check in checks if check.state != "ok"} == not_ok


@pytest.fixture
async def http(store):
    transport = httpx.ASGITransport(create_app(Settings(), store))
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
        yield client


async def test_health_starts_then_turns_red_without_a_canary_and_shows_states_only(http, store):
    starting = await http.get("/health")
    assert (starting.status_code, starting.json()["status"]) == (200, "starting")

    await store.set(RUNNING_SINCE, time.time() - 600)
    await store.hset(keys.HEARTBEATS, mapping=dict.fromkeys(SERVICES, time.time() + 600))
    red = await http.get("/health")
    checks = dict.fromkeys(["store", *SERVICES, "queues"], "ok") | {"canary": "failing"}
    assert (red.status_code, red.json()) == (503, {"status": "failing", "checks": checks})

    await store.hset(keys.HEARTBEATS, "canary", time.time())
    assert (await http.get("/health")).json()["status"] == "ok"
    assert (await http.head("/health")).status_code == 200


async def test_health_is_red_without_the_store(http, store_server):
    store_server.kill()
    red = await http.get("/health")
    assert (red.status_code, red.json()["checks"]) == (503, {"store": "failing"})


async def scrape(http, sync_store):
    token = create_token(sync_store, "prometheus", "read-only")
    text = (await http.get("/metrics", headers={"Authorization": f"Bearer {token}"})).text
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    return {(s.name.removeprefix("crashcall_"), *s.labels.values()): s.value for s in samples}


async def test_metrics_need_a_token_and_report_what_is_waiting(http, sync_store):
    for number in range(3):
        add_crash(sync_store, f"c{number}", "car", time.time(), status="notified")
    sync_store.xack(keys.EVENTS, "locator", read(sync_store, keys.EVENTS, "locator", count=2)[0])
    sync_store.hset(keys.COUNTS, mapping={"frames": 7, "crashes_severe": 3})
    sync_store.zadd(incidents.GIVEN_UP, {"c0/1": 0})
    sync_store.zadd(incidents.DUE_KEYS[0], {"c1/1": 0, "c2/1": time.time() + 600})

    assert (await http.get("/metrics")).status_code == 401
    expected = {
        ("frames_total",): 7,
        ("rejected_total",): 0,
        ("crashes_total", "severe"): 3,
        ("consumer_lag", "locator", "events"): 2,
        ("consumer_lag", "notifier", "events"): 3,
        ("outbox_depth",): 3,
        ("open_crashes",): 3,
        ("failed_sends",): 1,
        ("overdue_sends",): 1,
    }
    assert expected.items() <= (await scrape(http, sync_store)).items()


async def test_the_alert_rules_use_only_metrics_that_a_new_system_exports(http, sync_store):
    rules = yaml.safe_load((CHECKOUT / "deploy/prometheus/alerts.yml").read_text())
    expressions = " ".join(rule["expr"] for group in rules["groups"] for rule in group["rules"])
    used = set(re.findall(r"crashcall_(\w+)", expressions))
    assert used
    assert used <= {name for name, *_ in await scrape(http, sync_store)}
