import json
import re
import socket
from http.client import HTTPConnection

from crashcall_console.auth.tokens import TOKENS
from tests.support.processes import run


def test_only_the_first_start_prints_a_link_and_no_secret_is_stored(processes, env, sync_store):
    console = processes.service("console", env=env)
    (secret,) = re.findall(r"http://127.0.0.1:\d+/sign-in#token=(\w+)", "\n".join(console.lines))
    assert sync_store.hlen(TOKENS) == 1
    assert secret not in str(sync_store.hgetall(TOKENS))
    console.stop()
    assert console.lines[1:] == []
    assert processes.service("console", env=env).lines == []


def test_stopping_answers_a_waiting_follower(processes, env, settings, secret):
    console = processes.service("console", env=env)
    waiting, other = (HTTPConnection("127.0.0.1", settings.http_port) for _ in range(2))
    for connection, wait_s in ((waiting, 30), (other, 0)):
        path = f"/api/v1/events?wait_s={wait_s}"
        connection.request("GET", path, headers={"Authorization": f"Bearer {secret}"})
    assert other.getresponse().status == 200
    console.stop(60)
    assert waiting.getresponse().status == 200
    assert "Traceback" not in str(console.lines)


def test_a_taken_port_is_one_line(env):
    with socket.create_server(("127.0.0.1", int(env["CRASHCALL_HTTP_PORT"]))):
        result = run("console", env=env)
    assert result.returncode == 2
    assert re.fullmatch(r".*already in use: set CRASHCALL_HTTP_PORT to another\n", result.stderr)


def test_tokens_are_made_listed_and_revoked(env):
    made = run("token", "create", "Night desk", "--read-only", env=env)
    assert f"#token={made.stdout}" in made.stderr
    assert "exists" in run("token", "create", "Night desk", env=env).stderr
    listed = json.loads(run("token", "list", "--json", env=env).stdout)
    assert (listed["name"], listed["role"]) == ("Night desk", "read-only")
    assert run("token", "revoke", "Night desk", env=env).returncode == 0
    assert "no token is named" in run("token", "revoke", "Night desk", env=env).stderr
