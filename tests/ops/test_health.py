import asyncio
import re
import shutil
import time
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from crashcall_cli.main import main
from crashcall_console.app import create_app
from crashcall_console.auth.tokens import create_token
from crashcall_console.ops.notices import warn_of_little_room
from crashcall_runtime.ports import free_port
from crashcall_runtime.settings import Settings
from crashcall_store import alerting, incidents, keys
from crashcall_store.connection import check_store
from crashcall_store.health import RUNNING_SINCE, SERVICES, HealthFacts, assess
from tests.ops.history import add_crash, read
from tests.ops.mosquitto import CHECKOUT
from tests.support.waiting import until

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
        ({"locator": -120}, 999, -120, 0, {"locator": "failing"}),  # the clock was set back
        ({"ingress": 1}, 999, 0, 0, {}),
        ({"ingress": 20}, 999, 0, 0, {"ingress": "failing"}),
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


async def test_health_starts_then_turns_red_without_a_canary_and_says_why(http, store):
    starting = await http.get("/health")
    assert (starting.status_code, starting.json()["status"]) == (200, "starting")

    await store.set(RUNNING_SINCE, time.time() - 600)
    await store.hset(keys.HEARTBEATS, mapping=dict.fromkeys(SERVICES, time.time()))
    red = await http.get("/health")
    checks = dict.fromkeys(["store", *SERVICES, "queues", "provider"], "ok")
    assert (red.status_code, red.json()["checks"]) == (503, checks | {"canary": "failing"})
    assert "The test crash is not coming through" in red.json()["causes"]["canary"]

    await store.hset(keys.HEARTBEATS, "canary", time.time())
    green = await http.get("/health")
    assert green.json() == {"status": "ok", "checks": checks | {"canary": "ok"}}
    assert (await http.head("/health")).status_code == 200


async def test_health_fails_while_the_provider_refuses_the_account(http, sync_store):
    pipe = sync_store.pipeline()
    alerting.queue_refusal(pipe, "sms", "the token is wrong")
    pipe.execute()
    red = await http.get("/health")
    assert red.status_code == 503
    assert red.json()["causes"] == {"provider": "Alerts are not going out: the token is wrong."}


def fail_to_save(store):
    Path(store.config_get("dir")["dir"], "dump.rdb").mkdir()
    store.config_set("save", "3600 1")
    store.bgsave()
    until(lambda: store.info("persistence")["rdb_last_bgsave_status"] == "err")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda store: store.config_set("maxmemory", 1), "out of memory"),
        (lambda store: store.replicaof("127.0.0.1", free_port()), "read-only replica"),
        (fail_to_save, "cannot write to its disk"),
    ],
    ids=["memory", "replica", "saving"],
)
async def test_a_store_that_takes_no_writes_fails_with_its_cause(
    http, store_server, sync_store, spoil, cause, monkeypatch, capsys
):
    check_store(store_server.url)
    assert (await http.get("/health")).json()["checks"]["store"] == "ok"
    spoil(sync_store)

    red = await http.get("/health")
    assert (red.status_code, red.json()["checks"]) == (503, {"store": "failing"})
    assert cause in red.json()["causes"]["store"]
    check_store(store_server.url)  # so a console can start to say so, and a backup be taken
    monkeypatch.setenv("CRASHCALL_REDIS_URL", store_server.url)
    for argv in (["health"], ["health", "detector"]):
        assert await asyncio.to_thread(main, argv) == 1
        assert cause in capsys.readouterr().out


@pytest.mark.parametrize(("free_bytes", "cause"), [(2**40, "not answering"), (0, "disk is full")])
async def test_a_store_that_has_stopped_is_explained_by_a_full_disk(
    http, store_server, monkeypatch, free_bytes, cause
):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free_bytes, total=1))
    store_server.kill()
    red = await http.get("/health")
    assert (red.status_code, red.json()["checks"]) == (503, {"store": "failing"})
    assert cause in red.json()["causes"]["store"]


async def test_little_room_is_a_notice_until_there_is_more(store, monkeypatch, tmp_path):
    async def causes(free_bytes, memory_share):
        usage = SimpleNamespace(free=free_bytes, total=2**36)
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
        used_bytes = (await store.info("memory"))["used_memory"]
        await store.config_set("maxmemory", int(used_bytes / memory_share))
        await warn_of_little_room(store, tmp_path / "not yet made")
        return {notice.cause for notice in await incidents.get_notices(store)}

    await store.set("ballast", b"x" * 2**22)
    assert await causes(2**30, 0.95) == {"disk", "memory"}
    assert await causes(2**32, 0.5) == set()


async def test_a_browser_gets_a_page_and_not_json_while_the_store_is_away(
    http, sync_store, store_server
):
    headers = {"Authorization": f"Bearer {create_token(sync_store, 'desk')}"}
    await http.post("/page/session", headers=headers)
    store_server.kill()

    assert 'id="lost"' in (await http.get("/")).text
    assert (await http.get("/page/session")).json() == {"detail": "the store is not answering"}
    link = await http.get("/ack/123456/0123456789abcdef", headers={"Accept": "text/html"})
    assert (link.status_code, "<h1>Crashcall is not answering" in link.text) == (503, True)


async def test_the_page_is_told_of_the_sandbox_without_its_setting(http, sync_store):
    headers = {"Authorization": f"Bearer {create_token(sync_store, 'desk')}"}
    assert (await http.get("/page/session", headers=headers)).json()["sandbox"]
    for sandbox in (False, True):
        alerting.queue_start(sync_store, sandbox)
        session = (await http.get("/page/session", headers=headers)).json()
        assert (session["sandbox"], session["phones"]) == (sandbox, False)
        assert "heartbeat_url" not in session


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


async def test_a_garbled_event_holds_up_no_integrator(http, sync_store):
    sync_store.xadd(keys.EVENTS, {"junk": 1})
    sync_store.xadd(keys.EVENTS, {"stage": "detected", "source": "detector", "event": "{"})
    add_crash(sync_store, "after", "car", time.time())
    headers = {"Authorization": f"Bearer {create_token(sync_store, 'integrator')}"}
    events = (await http.get("/api/v1/events", headers=headers)).json()["items"]
    assert [event["crash"]["crash_id"] for event in events] == ["after"]
