import os
import re
import socket

import pytest

from tests.support.processes import run


def test_the_demo_alerts_the_sandbox_and_never_the_provider_in_the_environment(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as real_provider:
        env = os.environ | {
            "TWILIO_ACCOUNT_SID": "AC" + "1" * 32,
            "TWILIO_AUTH_TOKEN": "real",
            "CRASHCALL_TWILIO_FROM": "+12025550199",
            "CRASHCALL_TWILIO_BASE_URL": f"http://127.0.0.1:{real_provider.getsockname()[1]}",
        }
        result = run("demo", "--exit", env=env, cwd=tmp_path)
        real_provider.setblocking(False)
        with pytest.raises(BlockingIOError):
            real_provider.accept()
    assert (result.returncode, result.stderr) == (0, "")
    for step in ("impact", "detected", "located", "closer in a straight line", "Demo driver 1"):
        assert step in result.stdout
    assert re.search(r"text +NOT SENT \(sandbox\) to Family of driver 1", result.stdout)
    assert result.stdout.index(" impact ") < result.stdout.index("(sandbox) to")
    assert re.search(r"(?s)acknowledged +Infirmary.* arrived +help is on scene", result.stdout)
    assert re.search(r"Help arrived at \S+ Infirmary ambulance", result.stdout)
    assert list(tmp_path.iterdir()) == []


def test_a_recorded_crash_test_reaches_the_crew_and_the_family(test_data):
    recording = test_data / "recordings/crashes/nhtsa-10146-camry-wall.csv"
    output = run("demo", "--exit", "--recording", recording).stdout
    delta_v_kmh = re.search(r"is over: severe frontal crash, delta-V (\d+) km/h", output)[1]
    assert int(delta_v_kmh) == pytest.approx(66, abs=3)
    nearest = re.search(r"responder +(.+) is nearest by road", output)[1]
    assert re.search(rf"call +NOT SENT \(sandbox\) to {nearest}", output)
    assert re.search(r"text +NOT SENT \(sandbox\) to Family of driver 1", output)


def test_a_recorded_rough_road_alerts_nobody(test_data):
    result = run(
        "demo", "--exit", "--recording", test_data / "recordings/drives/rough-rsq-q3-00.csv"
    )
    assert result.returncode == 0
    assert result.stdout.endswith("no crash, and nobody was alerted.\n")


def test_a_missing_recording_is_one_line():
    result = run("demo", "--exit", "--recording", "nowhere.csv")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "nowhere.csv" in result.stderr
