from crashcall_lab.simulator import simulate
from tests.detection.judging import crashes, drive, frames, gist, shifted

BOTH = ("fusion", "threshold")


def test_a_published_method_adds_a_crash():
    blocks = frames(drive(50).cruise(4).pothole(6).cruise(8))
    assert crashes(blocks) == []
    assert len(crashes(blocks, algorithms=BOTH)) == 1


def test_a_published_method_raises_a_crash_and_leaves_fusions_measurements():
    blocks = frames(drive(50).cruise(4).hit(7, 180, 0.05).cruise(8))
    [alone], [both] = crashes(blocks), crashes(blocks, algorithms=BOTH)
    assert alone.severity == "minor" != both.severity
    assert (both.delta_v_kmh, both.direction) == (alone.delta_v_kmh, "rear")
    assert set(alone.reasons) < set(both.reasons)


def test_a_published_method_never_suppresses_or_lowers_a_crash():
    script = drive(60).read("heart_rate_bpm", 0).cruise(5).read("vibration", True).hit(50).cruise(6)
    [verdict] = crashes(frames(script), algorithms=("fusion", "vitals"))
    assert (verdict.severity, verdict.occupants) == ("severe", None)


def test_a_published_method_runs_alone():
    assert crashes(simulate("rollover-without-spike").blocks(), algorithms=("threshold",)) == []


def test_published_methods_are_spared_repeats_disorder_and_a_clock_that_goes_back():
    blocks = shifted(frames(drive(60).cruise(6.5).hit(40).cruise(6)), 1000)
    [expected] = crashes(blocks, algorithms=("threshold",))
    muddled = [*blocks[:5], blocks[7], blocks[6], blocks[5], *blocks]
    assert crashes(muddled, algorithms=("threshold",)) == [expected]
    [jumped] = crashes(blocks[:3] + shifted(blocks[3:], -500), algorithms=("threshold",))
    assert gist([jumped]) == gist([expected])
    assert abs(jumped.impact_s + 500 - expected.impact_s) < 1e-6
