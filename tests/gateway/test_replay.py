import time

import pytest

from crashcall_runtime.ports import free_port
from tests.gateway.drives import write_recording
from tests.support.processes import run
from tests.support.waiting import until


@pytest.fixture
def crash(tmp_path):
    return write_recording(tmp_path / "crash.csv", duration_s=30, impact_s=12.3)


def replay(file, *options, env):
    return run("replay", file, "--vehicle-id", "car-1", "--speed", 0, *options, env=env)


def test_a_fast_replay_delivers_every_sample_and_ends_about_now(crash, server, unit_env):
    started_s = time.time()
    result = replay(crash, "--at", "-36.85,174.76", env=unit_env)

    assert result.returncode == 0, result.stderr
    until(lambda: server.status().get("online") is False)
    frames = {frame.seq: frame for frame in server.frames()}
    assert sum(len(frame.accel_g) for frame in frames.values()) == 3000
    assert started_s <= frames[max(frames)].end_s <= time.time()
    assert {frame.fix[:2] for frame in frames.values()} == {(-36.85, 174.76)}


def test_with_no_broker_it_says_so_and_the_crash_goes_with_the_next_replay(
    crash, server, unit_env, tmp_path
):
    nowhere = unit_env | {"CRASHCALL_MQTT_URL": f"mqtt://127.0.0.1:{free_port()}"}
    result = replay(crash, "--speed", 100, "--wait", 3, env=nowhere)
    assert result.returncode == 2
    assert "no link to the broker" in result.stderr.splitlines()[-1]

    assert replay(write_recording(tmp_path / "quiet.csv", 2), env=unit_env).returncode == 0
    assert min(frame.accel_g[:, 0].min() for frame in server.frames()) < -10


def test_with_no_detector_it_says_so(crash, server, unit_env):
    server.acking = False
    result = replay(crash, "--wait", 2, env=unit_env)

    assert result.returncode == 2
    assert "no detector has answered" in result.stderr


@pytest.mark.parametrize(
    ("option", "value"), [("--at", "0,0"), ("--speed", "nan"), ("--vehicle-id", "a/b")]
)
def test_a_bad_option_is_named(crash, option, value):
    result = replay(crash, option, value, env=None)

    assert result.returncode == 2
    assert f"argument {option}: must be" in result.stderr
