import pytest

from crashcall_lab import town
from tests.locator.maps import Sketch


@pytest.fixture
def sketch(tmp_path):
    return Sketch(tmp_path / "sketch.osm")


@pytest.fixture(scope="session")
def town_map(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.osm"
    town.write_map(path)
    return path
