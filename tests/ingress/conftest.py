import json
import types

import pytest

import crashcall_sandbox as sandbox
from crashcall_runtime.ports import free_port
from crashcall_sandbox.client import SandboxClient
from crashcall_schemas.registry import Contact
from crashcall_store import registry
from tests.support.processes import run

DESK = "+12025550113"


@pytest.fixture
def env(env):
    return env | {"CRASHCALL_TRACKER_PORT": str(free_port()), "CRASHCALL_CANARY_S": "0"}


@pytest.fixture
def connect(env):
    """Runs `crashcall connect`, and returns its JSON."""

    def connect(*args):
        result = run("connect", *args, "--json", env=env)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    return connect


@pytest.fixture
def start_system(processes, env, sync_store):
    """Starts these services and the sandbox, and returns what gives the desk's texts so far."""

    def start(*services, **settings):
        registry.queue_contacts(sync_store, [Contact(vehicle_id="*", role="dispatch", phone=DESK)])
        port = free_port()
        whole = env | sandbox.environment(port) | settings
        commands = [("sandbox", "--port", port), *((service,) for service in services)]
        children = [processes.service(*command, env=whole, wait=False) for command in commands]
        for child in children:
            child.wait_ready()
        phones = SandboxClient(types.SimpleNamespace(env=whole))

        def texts(*parts):
            phones.new_messages()
            sent = [m["text"] for m in phones.messages if m["kind"] != "call" and m["to"] == DESK]
            return [text for text in sent if all(part in text for part in parts)]

        return texts, children

    return start
