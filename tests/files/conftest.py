import pytest


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes as they are, and gives the path."""

    def write(content, name="file.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
