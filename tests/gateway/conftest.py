import os

import pytest

from tests.gateway.server import Server


@pytest.fixture
def server(broker):
    with Server(broker.url) as peer:
        yield peer


@pytest.fixture
def unit_env(broker, tmp_path):
    return os.environ | {
        "CRASHCALL_DATA_DIR": str(tmp_path / "unit"),
        "CRASHCALL_MQTT_URL": broker.url,
    }
