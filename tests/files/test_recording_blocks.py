"""Blocks keep the file's times, and lose no reading."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crashcall_files.recordings import read_recording, write_recording
from crashcall_files.recordings.cutting import cut_blocks
from crashcall_schemas.block import Block, Fix


def cut(times, **channels):
    """Each sample's x is its row's number."""
    rows = {"time_s": times, "ax_g": np.arange(len(times))} | channels
    return list(cut_blocks([{name: np.array(v, dtype=float) for name, v in rows.items()}]))


def sample_times(blocks):
    sampled = [block for block in blocks if block.accel_g is not None]
    return np.concatenate([b.time_s + np.arange(len(b.accel_g)) / b.rate_hz for b in sampled])


def last_sample_s(block):
    return round(block.end_s - 1 / block.rate_hz, 4)


def sparse(count, readings):
    return [readings.get(row, np.nan) for row in range(count)]


def test_a_gap_and_a_clock_jump_each_start_a_block():
    times = np.concatenate([np.arange(50), 90 + np.arange(50), -700 + np.arange(50)]) / 100
    assert [(b.seq, b.time_s, b.rate_hz) for b in cut(times)] == [
        (0, 0, 100),
        (1, 0.9, 100),
        (2, -7, 100),
    ]


def test_a_logger_that_speeds_up_for_the_crash_keeps_both_rates():
    times = np.concatenate(
        [np.arange(15) / 10, 1.5 + np.arange(300) / 1000, 1.8 + np.arange(9) / 10]
    )
    blocks = cut(times)
    assert [block.rate_hz for block in blocks] == [10, 10, 1000, 10]
    np.testing.assert_allclose(sample_times(blocks), times, atol=1e-6)


@pytest.mark.parametrize(
    "stamp",
    [np.floor, lambda t: np.floor(t * 10 + 1e-9) / 10 + t % 0.1 / 100],
    ids=["whole seconds", "on a packet's arrival"],
)
def test_samples_stamped_together_get_the_sensors_rate(stamp):
    blocks = cut(stamp(np.arange(500) / 100 + 1e-9))
    assert [block.rate_hz for block in blocks] == pytest.approx([100] * len(blocks), rel=0.01)


@given(
    st.lists(
        st.tuples(st.sampled_from([0.001, 0.01, 0.013, 0.1, 3, 40]), st.integers(1, 150)),
        min_size=1,
        max_size=4,
    ),
    st.floats(0, 0.3),
)
def test_every_sample_is_kept_within_a_step_of_its_own_time(runs, jitter):
    steps = np.concatenate([np.full(count, step) for step, count in runs])
    times = np.cumsum(steps * (1 + jitter * np.random.default_rng(1).uniform(-1, 1, len(steps))))
    blocks = cut(times)
    assert np.concatenate([b.accel_g[:, 0] for b in blocks]).tolist() == list(range(len(times)))
    allowed = np.concatenate([np.full(len(b.accel_g), 1.01 / b.rate_hz) for b in blocks])
    assert (np.abs(sample_times(blocks) - times) <= allowed).all()
    assert max((len(b.accel_g) - 1) / b.rate_hz for b in blocks) < 1.1


def test_an_empty_cell_is_no_reading_and_a_block_ends_on_its_speed():
    blocks = cut(np.arange(400) / 100, speed_kmh=sparse(400, {30: 50, 130: 0}))
    assert [(last_sample_s(b), b.speed_kmh) for b in blocks[:3]] == [
        (0.3, 50),
        (1.3, 0),
        (2.3, None),
    ]


@pytest.mark.parametrize("channel", ["airbag", "vibration", "rider_contacts"])
def test_a_switch_that_changes_for_one_row_keeps_its_time(channel):
    blocks = cut(np.arange(300) / 100, **{channel: np.arange(300) == 142})
    assert [(b.time_s, len(b.accel_g)) for b in blocks if getattr(b, channel)] == [(1.42, 1)]


def test_a_chattering_switch_and_a_noisy_speed_do_not_shred_the_blocks():
    noise = np.random.default_rng(1).uniform(-1, 1, 6000)
    blocks = cut(np.arange(6000) / 100, vibration=noise > 0, speed_kmh=50 + noise)
    assert len(blocks) < 80
    assert all(block.vibration for block in blocks[20:-1])


def test_a_sudden_stop_keeps_every_speed_reading():
    times = np.arange(300) / 100
    speeds = {
        last_sample_s(b): b.speed_kmh
        for b in cut(times, speed_kmh=np.interp(times, [1.4, 1.6], [100, 0]))
    }
    assert [round(speeds[t / 100]) for t in range(140, 161)] == list(range(100, -1, -5))


def test_readings_while_the_accelerometer_is_silent_keep_their_own_times():
    times = [0, 0.1, 0.2, 5, 6, 9, 9.1]
    blocks = cut(times, ax_g=[1, 1, 1, np.nan, np.nan, 1, 1], speed_kmh=sparse(7, {3: 40, 4: 30}))
    assert [(b.time_s, b.speed_kmh) for b in blocks] == [(0, None), (5, 40), (6, 30), (9, None)]


def test_a_slower_gyro_is_held_briefly_and_then_unknown():
    (block,) = cut(np.arange(10) / 10, gx_dps=sparse(10, {0: 5, 2: 7}))
    np.testing.assert_array_equal(block.gyro_dps[:6, 0], [5, 5, 7, 7, 7, np.nan])


def test_a_long_file_is_read_without_a_seam(save):
    rows = "".join(f"{row / 100:.2f},{row % 7},0,1\n" for row in range(120_000))
    blocks = list(read_recording(save("time_s,ax_g,ay_g,az_g\n" + rows)))
    assert [(b.time_s, b.rate_hz, len(b.accel_g)) for b in blocks] == [
        (t, 100, 100) for t in range(1200)
    ]


def test_what_is_written_reads_back(save):
    accel = np.float32([[0.25, np.nan, 1]] * 50)
    slow = {"speed_kmh": 57.5, "fix": Fix(-36.8604541, 174.769128, 5, 80), "airbag": False}
    slow |= {"vibration": False, "heart_rate_bpm": 72, "rider_contacts": 0, "occupants": 2}
    text = io.StringIO()
    write_recording([Block("b", 0, 1_777_887_000.25, 50, accel, accel * 8, **slow)], text)
    (block,) = read_recording(save(text.getvalue()))
    assert (block.time_s, block.rate_hz) == (1_777_887_000.25, 50)
    assert {name: getattr(block, name) for name in slow} == slow
    np.testing.assert_array_equal([block.accel_g, block.gyro_dps], [accel, accel * 8])
