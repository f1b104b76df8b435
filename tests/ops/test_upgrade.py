"""Release 0.1.0, as it is in the repository's history, hands its work to today's code."""

import os
import re
import subprocess
import sys

import httpx
import pytest

import crashcall_sandbox
from crashcall_runtime.ports import free_port
from tests.gateway.drives import write_recording
from tests.ops.mosquitto import CHECKOUT
from tests.support.frames import SITE, drive, send
from tests.support.listener import Listener
from tests.support.processes import run, system_program
from tests.support.waiting import until

RELEASE = "50640d0"
COUNTDOWN_S = 12  # long enough to stop the release in, on a busy machine

# Each vehicle crashes beside a station of its own, far from the others.
VEHICLES = ("keyed", "replied", "counting", "gateway")
SITES = {name: SITE | {"lat": 42.0 + n / 2} for n, name in enumerate(VEHICLES)}
CREWS = {name: f"+1202555012{n}" for n, name in enumerate(VEHICLES)}
FAMILY = "+12025550130"
REGISTRY = {
    "contacts": f"vehicle_id,role,phone\nkeyed,family,{FAMILY}\n",
    "responders": "responder_id,kind,lat,lon,phone\n"
    + "".join(f"{v}-crew,station,{SITES[v]['lat']},1.53,{CREWS[v]}\n" for v in VEHICLES),
}
FINISHED = [
    ("counting", "notified"),
    ("gateway", "notified"),
    ("keyed", "acknowledged"),
    ("replied", "acknowledged"),
]


@pytest.fixture
def released(tmp_path):
    """The variables that make Python run the release, on the packages that are installed."""
    git = [system_program("git"), "-C", CHECKOUT, "archive", RELEASE]
    archive = subprocess.run([*git, "schemas", "libs", "services", "tools"], capture_output=True)
    if archive.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{RELEASE} is not in this clone")
    (folder := tmp_path / "release").mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    roots = {str(package.parent) for package in folder.rglob("crashcall_*")}
    variables = {"PYTHONPATH": os.pathsep.join(roots)}
    where = [sys.executable, "-P", "-c", "import crashcall_cli; print(crashcall_cli.__file__)"]
    assert subprocess.check_output(where, env=variables, text=True).startswith(str(folder))
    return variables


@pytest.fixture
def provider(processes, up):
    """It outlives both releases, and they take it for Twilio."""
    port = free_port()
    processes.service("sandbox", "--port", port, env=None)
    up.env |= crashcall_sandbox.environment(port)
    del up.env["CRASHCALL_SANDBOX"]
    address = f"http://127.0.0.1:{port}/sandbox"
    with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
        yield client


def sent(provider, kind, to):
    return [m for m in provider.get("messages").json() if (m["kind"], m["to"]) == (kind, to)]


def leave_work_undone(up, provider):
    """Two pages that await their answer, a text that is still queued, and a countdown."""
    for kind, text in REGISTRY.items():
        (file := up.folder / f"{kind}.csv").write_text(text)
        assert run("import", kind, file, env=up.env).returncode == 0
    provider.post("faults", json={"kind": "error", "to": FAMILY, "status": 429})
    up.start()
    with Listener(up.mqtt_url) as client:
        for vehicle in ("keyed", "replied"):
            send(client, vehicle, drive(60, fix=SITES[vehicle]))
            until(lambda v=vehicle: all(sent(provider, k, CREWS[v]) for k in ("text", "call")))
        send(client, "counting", drive(22, fix=SITES["counting"]))
        client.wait_for("vehicles/counting/commands", kind="countdown")
    up.process.terminate()
    assert up.process.wait() == 0
    assert sent(provider, "text", FAMILY) == sent(provider, "text", CREWS["counting"]) == []
    provider.delete("faults")


def answer_the_old_pages(provider, console):
    [call] = sent(provider, "call", CREWS["keyed"])
    provider.post(f"messages/{call['sid']}/answer", json={"digits": "1"}).raise_for_status()
    [text] = sent(provider, "text", CREWS["replied"])
    reply, link = re.search(r"(OK \d{6}).* (http://\S+/ack/\S+)", text["text"]).groups()
    assert console.get(link).status_code == 200
    provider.post(f"messages/{text['sid']}/reply", json={"body": reply}).raise_for_status()


def crash_with_the_gateway(folder, env):
    recording = write_recording(folder / "crash.csv", duration_s=20, impact_s=8.3)
    place = "{lat},{lon}".format(**SITES["gateway"])
    flags = ("--vehicle-id", "gateway", "--speed", 0, "--at", place)
    replayed = run("replay", recording, *flags, env=env | {"CRASHCALL_DATA_DIR": str(folder)})
    assert "everything was delivered" in replayed.stdout


def statuses(console):
    crashes = console.get("/api/v1/crashes").json()["items"]
    return sorted((crash["vehicle_id"], crash["status"]) for crash in crashes)


def test_todays_code_finishes_what_the_release_began_and_serves_its_gateway(up, released, provider):
    address = f"http://127.0.0.1:{up.env['CRASHCALL_HTTP_PORT']}"
    today = up.env | {
        "CRASHCALL_PUBLIC_URL": address,
        "CRASHCALL_COUNTDOWN_S": str(COUNTDOWN_S),
        "CRASHCALL_ACKNOWLEDGE_S": "3600",
    }
    up.env = today | released
    leave_work_undone(up, provider)
    [token] = re.findall(r"#token=(\w+)", "\n".join(up.lines))

    up.env = today
    up.start()
    until(lambda: sent(provider, "text", FAMILY))
    headers = {"Authorization": f"Bearer {token}"}
    with httpx.Client(base_url=address, headers=headers, timeout=60, trust_env=False) as console:
        answer_the_old_pages(provider, console)
        crash_with_the_gateway(up.folder, today | released)
        until(lambda: all(sent(provider, "call", crew) for crew in CREWS.values()))
        until(lambda: statuses(console) == FINISHED)
    assert [len(sent(provider, "call", crew)) for crew in CREWS.values()] == [1] * len(CREWS)
    assert not up.said("Traceback")
