"""A frame at the limits may hold many crashes. The work for it must not be done once for each."""

from collections import Counter

import pytest

from crashcall_detector.rules import held_frames
from crashcall_detector.rules.held_frames import HeldFrames
from crashcall_detector.vehicles import silence
from crashcall_lab.benchmarks.load.traffic import dearest_frames
from crashcall_schemas import binary
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.topics import FRAMES
from crashcall_store import keys
from crashcall_store.records.moment import Moment
from tests.support.frames import drive


@pytest.fixture
def decoded_again(monkeypatch):
    counts = Counter()
    monkeypatch.setattr(
        held_frames, "decode_frame", lambda frame: counts.update([frame]) or decode_frame(frame)
    )
    return counts


@pytest.mark.parametrize("name", ["garbled", "dense"])
def test_each_crash_of_a_long_frame_gets_just_the_frames_of_its_pulse(bench, decoded_again, name):
    bench.send(*(frame for topic, frame in dearest_frames() if topic == FRAMES.of(name)))
    windows = [bench.store.lrange(keys.window(c.crash_id), 0, -1) for c in bench.crashes]
    assert len(windows) > 5
    assert not decoded_again
    for window in windows:
        assert len(window) <= 2
        assert decode_frame(window[-1]).accel_g[:-1].min() == pytest.approx(-20)


def test_ordinary_frames_are_decoded_again_once_for_all_their_verdicts(bench, decoded_again):
    bench.send(*drive(60, seconds=45))
    assert set(decoded_again.values()) == {1}


def test_a_rescaled_window_is_binary_and_is_rescaled_once(bench):
    for frame in drive(60, seconds=45):
        in_mg = [[value * 1000 for value in row] for row in frame["accel_g"]]
        bench.send(frame | {"accel_g": in_mg, "ignition": True})
    window = bench.store.lrange(keys.window(bench.crashes[0].crash_id), 0, -1)
    assert all(map(binary.is_binary, window))
    assert {round(float(decode_frame(frame).accel_g[0, 2])) for frame in window} == {1}


def test_a_window_without_room_for_all_keeps_the_frames_nearest_the_impact():
    held = HeldFrames()
    for second in range(10):
        held.add(b"frame %d" % second, second, 1, Moment(0), keep_s=60)
    assert sorted(held.around(6.4, reach_s=60, room=21)) == [5, 6, 7]
    assert held.around(6.9, reach_s=60, room=0) == {6: b"frame 6", 7: b"frame 7"}


@pytest.mark.parametrize("bytes_a_step", [1, 5000])
def test_a_silent_units_frames_give_the_same_crash_in_steps(bench, monkeypatch, bytes_a_step):
    frames = [frame | {"speed_kmh": 50} for frame in drive(9)[:7]]
    bench.send(*frames)
    assert not bench.crashes
    bench.wait(5)
    monkeypatch.setattr(silence, "_BYTES_A_STEP", bytes_a_step)
    bench.send(*frames, vehicle_id="car-2")
    bench.wait(5)
    [at_once, in_steps] = [(c.time, c.severity, c.delta_v_kmh) for c in bench.crashes]
    assert in_steps == at_once
