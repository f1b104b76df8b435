"""Real Caddy and nginx with the shipped files. The certificate is from Caddy's own CA."""

import json
import ssl
import subprocess

import httpx
import pytest
import yaml

from crashcall_cli.main import main
from tests.ops.mosquitto import CHECKOUT
from tests.ops.stack import Stack, compose_config
from tests.support.processes import system_program
from tests.support.waiting import PATIENCE_S, until

SECRET = "5ec2e7" * 4


def test_a_host_name_is_added_to_an_existing_env_and_all_else_stays(tmp_path):
    secrets = ["secrets", "--dir", str(tmp_path)]
    env_file = tmp_path / ".env"
    env_file.write_text("# ours\nCOMPOSE_PROFILES=kafka\nCRASHCALL_PUBLIC_URL=http://old\nA=1\n")
    assert main(secrets) == 0
    before = set(env_file.read_text().splitlines())

    for given in ("first.example.org", "https://Help.Example.org/"):
        assert main([*secrets, "--https", given]) == 0
    after = set(env_file.read_text().splitlines())
    assert before - after == {"COMPOSE_PROFILES=kafka", "CRASHCALL_PUBLIC_URL=http://old"}
    assert after - before == {
        "COMPOSE_PROFILES=kafka,https",
        "CRASHCALL_PUBLIC_URL=https://help.example.org",
        "HTTPS_HOST=help.example.org",
    }

    env = yaml.safe_load(compose_config(tmp_path).stdout)["services"]["https"]["environment"]
    adapt = [system_program("caddy"), "adapt", "--config", CHECKOUT / "deploy/caddy/Caddyfile"]
    config = json.loads(subprocess.check_output(adapt, env=env | {"HOME": str(tmp_path)}))
    assert config["apps"]["tls"]["automation"]["policies"] == [
        {"subjects": ["help.example.org"], "issuers": [{"module": "acme"}]}
    ]


@pytest.mark.parametrize("given", ["", "192.0.2.1", "a.example.org:8443", "a.example.org/x", "a b"])
def test_what_is_no_host_name_is_refused_and_changes_nothing(tmp_path, capsys, given):
    assert main(["secrets", "--dir", str(tmp_path), "--https", given]) == 2
    assert "--https" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_the_console_is_served_over_https_and_no_log_holds_a_secret(mosquitto, processes):
    mosquitto.command("secrets", "--https", "localhost")
    stack = Stack(mosquitto, processes, {"HTTPS_ISSUER": "internal", "CRASHCALL_CANARY_S": 0})
    stack.start_redis()
    proxy, https = stack.start_proxy(), stack.start_https()
    console = stack.start("console")["console"]
    [link] = [line for line in console.lines if "https://localhost/sign-in#token=" in line]

    with httpx.Client(
        base_url=f"https://localhost:{stack.https_port}",
        verify=ssl.create_default_context(cafile=https.ca_file),
        timeout=PATIENCE_S,
        trust_env=False,
    ) as client:
        token = link.rpartition("=")[2]
        session = client.post("/page/session", headers={"Authorization": f"Bearer {token}"})
        assert "Secure" in session.headers["Set-Cookie"]
        assert client.get("/page/session").json()["sandbox"]  # there are no Twilio credentials
        plain = client.get(f"http://localhost:{stack.http_port}/health")
        assert plain.headers["Location"].startswith("https://localhost")

        for stopped in (console, proxy):
            stopped.kill()
            path = f"/ack/123456/{SECRET}?key={SECRET}"
            assert client.get(path, headers={"Referer": path}).status_code == 502
    until(lambda: any("connection refused" in line for line in https.lines))
    assert SECRET not in "".join(proxy.lines + https.lines + console.lines)
