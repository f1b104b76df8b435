import pytest

from tests.ops.mosquitto import Mosquitto


@pytest.fixture
def mosquitto(tmp_path, capsys):
    """Not yet started, so that a test can enrol first."""
    broker = Mosquitto(tmp_path, capsys)
    yield broker
    broker.kill()
    print("\n".join(broker.lines))
