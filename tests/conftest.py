import asyncio
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from crashcall_cli.embedded.servers import embedded_broker, embedded_store
from crashcall_runtime.ports import free_port
from crashcall_runtime.settings import load_settings
from crashcall_store.connection import connect, connect_sync
from tests.support.listener import Listener
from tests.support.processes import Processes
from tests.support.up import Up

hypothesis_settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
hypothesis_settings.load_profile("seeded")

TEST_DATA = os.environ.get("CRASHCALL_TEST_DATA")

# No test may meet the developer's own servers or credentials.
for name in [name for name in os.environ if name.startswith(("CRASHCALL_", "TWILIO_"))]:
    if name != "CRASHCALL_TEST_DATA":
        del os.environ[name]
os.environ["CRASHCALL_CONFIG"] = os.devnull


@pytest.fixture(scope="session")
def test_data():
    """The folder of outside recordings, maps and specs, which is not part of the project."""
    if not TEST_DATA or not Path(TEST_DATA).is_dir():
        pytest.skip("CRASHCALL_TEST_DATA does not name the folder of outside data")
    return Path(TEST_DATA).resolve()


@pytest.fixture
def processes():
    with Processes() as started:
        yield started


@pytest.fixture
def broker(processes, tmp_path):
    """A real broker. Tests may kill() it and start() it again; `url` and `port` stay."""
    port = free_port()
    child = processes.start(embedded_broker(tmp_path / "data", port))
    child.port, child.url = port, f"mqtt://127.0.0.1:{port}"
    return child


@pytest.fixture
def store_server(processes, tmp_path):
    """A real store that syncs every write, with its `url`."""
    child, child.url = embedded_store(tmp_path / "data")
    return processes.start(child)


@pytest.fixture
async def store(store_server):
    async with connect(store_server.url) as client:
        yield client
        # On Python 3.11 redis-py can swallow a cancel, and the loop would then never close.
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in others:
                task.cancel()
            await asyncio.wait(others, timeout=0.1)


@pytest.fixture
def sync_store(store_server):
    with connect_sync(store_server.url) as client:
        yield client


@pytest.fixture
def env(broker, store_server, tmp_path):
    """The environment that points a `crashcall` process at this test's servers."""
    return os.environ | {
        "CRASHCALL_DATA_DIR": str(tmp_path / "data"),
        "CRASHCALL_MQTT_URL": broker.url,
        "CRASHCALL_REDIS_URL": store_server.url,
        "CRASHCALL_HTTP_PORT": str(free_port()),
    }


@pytest.fixture
def settings(env):
    return load_settings(environ=env)


@pytest.fixture
def listener(broker):
    with Listener(broker.url) as client:
        yield client


@pytest.fixture
def up(tmp_path):
    system = Up(tmp_path)
    yield system
    if system.process:
        system.process.terminate()
        system.process.wait()
