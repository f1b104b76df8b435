import pytest

from crashcall_cli.main import main
from crashcall_files.recordings import write_recording
from tests.detection.methods.drives import blocks, level


@pytest.fixture
def crashcall(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*args):
        try:
            status = main(list(args))
        except SystemExit as refusal:
            status = refusal.code
        return (status, *capsys.readouterr())

    return run


@pytest.fixture
def recording(tmp_path):
    """Writes 12 s at 100 Hz, in which the vehicle is braked for 100 ms at 6 s."""

    def write(name, pulse_g):
        samples = level(12)
        samples[600:610, 0] = -pulse_g
        drive = blocks(samples, speed_kmh=lambda t: max(0, 50 - pulse_g * 3.53 * (t > 6)))
        with (tmp_path / name).open("w") as file:
            write_recording(drive, file)
        return name

    return write
