"""Runs the examples of docs/guides/integrating.md as they are printed."""

import re
import sys
from pathlib import Path

import httpx

from crashcall_runtime.processes.children import Child
from tests.support.waiting import until

GUIDE = Path(__file__).parents[2] / "docs/guides/integrating.md"
SUBSCRIBER, FOLLOWER = re.findall(r"```python\n(.*?)```", GUIDE.read_text(), re.DOTALL)
(ALARM,) = re.findall(r"-d '(.*)'", GUIDE.read_text())


def example(code, env, printed):
    return Child("example", [sys.executable, "-c", code], env, printed.append)


def raise_alarm(address, secret):
    headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}
    response = httpx.post(
        f"{address}/api/v1/alarms", content=ALARM, headers=headers, trust_env=False, timeout=60
    )
    return response.json()["crash_id"]


def test_the_subscriber_prints_a_located_crash(processes, env, broker, address, secret):
    for service in ("locator", "console"):
        processes.service(service, env=env)
    printed = []
    processes.start(example(SUBSCRIBER, env | {"CRASHCALL_MQTT_PORT": str(broker.port)}, printed))
    raise_alarm(address, secret)
    until(lambda: any("severe located {'lat': 42.5063" in line for line in printed))


def test_the_follower_resumes_where_it_stopped(
    processes, env, address, secret, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    processes.service("console", env=env)
    printed = []
    first = raise_alarm(address, secret)
    follower = example(FOLLOWER, env | {"TOKEN": secret, "no_proxy": "*"}, printed)
    processes.start(follower, wait=False)
    until((tmp_path / "cursor.txt").exists)
    follower.kill()
    missed = raise_alarm(address, secret)
    follower.start()
    until(lambda: len(printed) >= 2)
    assert printed == [f"detected {first} detected", f"detected {missed} detected"]
