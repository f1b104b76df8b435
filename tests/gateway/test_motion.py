import contextlib
import json
import struct
from itertools import pairwise

import numpy as np
import pytest

from crashcall_gateway.sensors import iio
from crashcall_gateway.sensors.arduino import ArduinoReader
from crashcall_gateway.sensors.calibration import calibrate
from crashcall_gateway.sensors.gyro_queue import GyroQueue
from crashcall_gateway.sensors.iio_scans import Channel, ScanDecoder
from crashcall_gateway.sensors.reading import Reading
from crashcall_gateway.sensors.timeline import Timeline
from crashcall_gateway.wire import DeviceError
from crashcall_runtime.errors import UserError
from crashcall_schemas.block import Block
from tests.gateway.drives import accel_g
from tests.gateway.peers import Arduino, IioTree, arduino_line
from tests.support.processes import run

AT_REST = [0, 0, 1, 0, 0, 0]


def test_an_iio_device_is_set_to_its_widest_range_and_read_in_our_units(tmp_path, monkeypatch):
    tree = IioTree(tmp_path)
    monkeypatch.setattr(iio, "DEVICES", tree.folder.parent)
    tree.push(0, -1229, 1639, 0, 0, 1639)

    with contextlib.closing(iio.read_iio("iio:mpu6050", 90)) as readings:
        block = next(readings).block
        assert (tree["buffer/enable"], tree["trigger/current_trigger"]) == ("1", "mpu6050-dev0")
        tree.unplug()
        with pytest.raises(DeviceError, match="disconnected"):
            next(readings)

    assert block.rate_hz == 100
    assert block.accel_g[0] == pytest.approx([0, -0.6, 0.8], abs=0.001)
    assert block.gyro_dps[0] == pytest.approx([0, 0, 100], abs=0.1)
    assert tree["buffer/enable"] == "0"


@pytest.mark.parametrize(
    ("source", "names", "gyro_source"),
    [
        ("iio:lsm6dsl", ("lsm6dsl_gyro", "lsm6dsl_accel"), None),
        ("iio:icm42600-accel", ("icm42600-gyro", "icm42600-accel"), None),
        ("iio:device1", ("bmg160", "bmi088-accel"), "iio:bmg160"),
    ],
)
def test_a_gyro_that_is_a_second_device_is_used_and_its_loss_costs_no_acceleration(
    tmp_path, monkeypatch, source, names, gyro_source
):
    gyro = IioTree(tmp_path, 0, names[0], ["anglvel"])
    accel = IioTree(tmp_path, 1, names[1], ["accel"])
    monkeypatch.setattr(iio, "DEVICES", accel.folder.parent)
    gyro.push(0, 0, 1639, 0, 0, -1639)
    accel.push(*[0, 0, 2049] * 2)

    with contextlib.closing(iio.read_iio(source, 100, gyro_source)) as readings:
        both = next(readings)
        gyro.unplug()
        accel.push(0, 0, 2049)
        alone = next(readings)
    accel.unplug()

    assert both.block.gyro_dps[:, 2] == pytest.approx([100, -100], abs=0.1)
    assert (both.trouble, alone.block.gyro_dps, len(alone.block.accel_g)) == (None, None, 1)
    assert "gyro cannot be read" in alone.trouble


@pytest.mark.parametrize("gyro_hz", [50, 100, 200])
def test_a_gyro_read_in_other_batches_or_at_another_rate_stays_in_step(gyro_hz):
    queue, rng = GyroQueue(gyro_hz, 100), np.random.default_rng(0)
    times_s = np.repeat(np.arange(11 * gyro_hz, dtype=np.float32)[:, None] / gyro_hz, 3, axis=1)
    ends = [0, *(round((n / 20 + rng.uniform(-0.02, 0.02)) * gyro_hz) for n in range(1, 201))]

    paired = np.concatenate([queue.pair(times_s[a:b], 5) for a, b in pairwise(ends)])

    assert paired[:, 0] == pytest.approx(np.arange(1000) / 100, abs=0.07)
    assert np.isnan([queue.pair(times_s[:0], 5) for _ in range(8)][-1]).all()


def test_a_chip_that_is_fixed_at_2_g_says_what_to_change(tmp_path):
    tree = IioTree(tmp_path, chip="adxl355", kinds=["accel"])
    (tree.folder / "in_accel_scale_available").unlink()
    tree.push(0, 0, 16_400)
    with contextlib.closing(iio.read_iio(str(tree.folder), 100)) as readings:
        assert "its range is 2 g, which hides a crash: set it to 16 g" in next(readings).trouble
    tree.unplug()


def test_scans_are_decoded_whatever_their_width_shift_and_padding():
    decoder = ScanDecoder(
        [
            Channel("in_timestamp", 3, "le:s64/64>>0"),
            Channel("in_accel_x", 0, "le:s13/16>>0", 9.80665),
            Channel("in_accel_y", 1, "be:s12/16>>4", 9.80665),
            Channel("in_accel_z", 2, "le:u10/16>>0", 9.80665, offset=-512),
        ]
    )
    scan = struct.pack("<H", 0x1FFE) + struct.pack(">H", 0xFFDF) + struct.pack("<H2xq", 0xFE01, 7)

    rows = np.concatenate([decoder.feed(scan[:5]), decoder.feed(scan[5:] + scan)])

    assert rows[:, :3].tolist() == [[-2, -3, 1]] * 2


def fed(lines, reader=None, every=5):
    reader = reader or ArduinoReader()
    chunks = [b"".join(lines[at : at + every]) for at in range(0, len(lines), every)]
    return [reader.feed(chunk, 100 + n * every / 100) for n, chunk in enumerate(chunks, 1)]


def test_arduino_lines_carry_the_riders_sensors_over_the_boards_clock_wrapping():
    lines = [arduino_line(429_480 + n, (0, 0, 1), ",,,0,72,4") for n in range(40)]
    lines[36] = arduino_line(429_480 + 36, (0, 0, 1), ",,,1,,")

    block = fed(lines)[-1].block

    assert (block.rate_hz, len(block.accel_g), block.gyro_dps) == (100, 5, None)
    assert (block.vibration, block.heart_rate_bpm, block.rider_contacts) == (True, 72, 4)


def test_a_garbled_line_is_an_unknown_sample_and_not_a_jolt():
    lines = [arduino_line(n, (0, 0, 1)) for n in range(40)]
    lines[37] = lines[37].replace(b"1.000", b"9.000")

    reading = fed(lines)[-1]

    assert reading.block.accel_g[:, 2] == pytest.approx([1, 1, np.nan, 1, 1], nan_ok=True)
    assert "cannot be read" in reading.trouble


def from_a_board(samples):
    readings = fed([arduino_line(n, sample) for n, sample in enumerate(samples)])
    return np.concatenate([r.block.accel_g for r in readings if r.block]), readings[-1].trouble


@pytest.mark.parametrize(
    ("scale", "words"), [(9.80665, "as in m/s²: make it send g"), (8, "divisor"), (2048, "send g")]
)
def test_a_board_with_a_wrong_scale_is_rescaled_from_its_first_sample_and_reported(scale, words):
    true_g = accel_g(4, 3)
    read_g, trouble = from_a_board(true_g * scale)
    assert read_g == pytest.approx(true_g, abs=0.002)
    assert words in trouble


def test_a_board_that_leaves_out_gravity_is_reported_and_never_scaled_up():
    read_g, trouble = from_a_board(accel_g(3) - [0, 0, 0.9])
    assert (np.abs(read_g).max() < 0.2, "with gravity" in trouble) == (True, True)


def test_a_crash_in_a_sensors_first_moments_is_not_taken_for_a_wrong_scale():
    read_g, trouble = from_a_board(accel_g(2, 0))
    assert (read_g, trouble) == (pytest.approx(accel_g(2, 0), abs=0.002), None)


@pytest.mark.parametrize(("range_g", "reported"), [(2, True), (4, True), (8, False), (16, False)])
def test_a_boards_small_range_is_reported_once_it_has_clipped(range_g, reported):
    _, trouble = from_a_board(accel_g(4, 2).clip(-range_g, range_g))
    assert (f"its range is {range_g} g" in (trouble or "")) == reported


def test_samples_that_were_held_up_stay_whole_and_lost_ones_leave_a_gap():
    timeline, rows = Timeline(100), np.tile(np.float32(AT_REST), (5, 1))
    held_up = [timeline.place(rows, at_s).block for at_s in (0.05, 0.1, *[1.1] * 20)]
    assert [b.time_s for b in held_up[1:]] == pytest.approx([b.end_s for b in held_up[:-1]])

    after_a_loss = [timeline.place(rows, 3 + n / 20).block for n in range(30)]
    assert after_a_loss[-1].end_s == pytest.approx(4.45, abs=0.1)


@pytest.mark.parametrize("true_hz", [97, 103])
def test_a_sensor_that_runs_fast_or_slow_stays_in_step_without_gaps(true_hz):
    timeline, rng = Timeline(100), np.random.default_rng(0)
    readings = [
        timeline.place(rng.normal(AT_REST, 0.01, (5, 6)).astype(np.float32), n * 5 / true_hz)
        for n in range(1, 2001)
    ]
    blocks = [reading.block for reading in readings]

    assert [b.time_s for b in blocks[1:]] == pytest.approx([b.end_s for b in blocks[:-1]])
    assert blocks[-1].end_s == pytest.approx(10_000 / true_hz, abs=0.15)
    assert {reading.trouble for reading in readings} == {None}


@pytest.mark.parametrize(("noise", "true_hz", "trouble"), [(0, 100, "stuck"), (1, 50, "100 Hz")])
def test_a_stuck_sensor_or_a_wrong_rate_is_reported(noise, true_hz, trouble):
    timeline, rng = Timeline(100), np.random.default_rng(0)
    for n in range(200):
        reading = timeline.place(
            rng.normal(AT_REST, noise, (5, 6)).astype(np.float32), n * 5 / true_hz
        )
    assert trouble in reading.trouble


TURN = np.array([[0, 0.6, 0.8], [1, 0, 0], [0, 0.8, -0.6]])  # the vehicle's axes, to the sensor


def as_mounted(*stretches, shake=0.01):
    rng = np.random.default_rng(0)
    for seconds, force_g, gyro_dps in stretches:
        for _ in range(seconds * 10):
            accel = rng.normal(force_g, shake, (10, 3)) @ TURN + 0.05 * TURN[2]
            gyro = rng.normal(gyro_dps, 0.1, (10, 3)) @ TURN + [2, -1, 0.5]
            yield Reading(Block("b", 0, 0, 100, accel.astype(np.float32), gyro.astype(np.float32)))


def test_calibration_finds_bias_and_mounting_and_ignores_a_turn():
    still, turning = (4, [0, 0, 1], [0, 0, 0]), (2, [0, 0.3, 1], [0, 0, 30])
    found = calibrate(as_mounted(still, turning, still, (3, [0.2, 0, 1], [0, 0, 0])), None, print)

    block = found.apply(next(as_mounted((1, [-1, 0.5, 1], [0, 0, 10]), shake=0)).block)

    assert block.accel_g.mean(axis=0) == pytest.approx([-1, 0.5, 1], abs=0.02)
    assert block.gyro_dps.mean(axis=0) == pytest.approx([0, 0, 10], abs=0.2)


@pytest.mark.parametrize(
    ("up_g", "shake", "forward", "cause"),
    [(1, 0.2, "+x", "moved"), (9.8, 0.01, "+x", "are its units g")],
)
def test_a_calibration_that_would_be_wrong_is_refused(up_g, shake, forward, cause):
    with pytest.raises(UserError, match=cause):
        calibrate(as_mounted((4, [0, 0, up_g], [0, 0, 0]), shake=shake), forward, print)


def test_the_commands_probe_and_calibrate_a_board_on_a_serial_port(tmp_path):
    config = tmp_path / "unit.toml"
    with Arduino(tmp_path / "imu", rest_g=(0, 0, -1), rest="1.5,0,0,0,72,4") as board:
        config.write_text(
            f"data_dir = '{tmp_path}'\n[gateway]\nvehicle_id = 'car-1'\n"
            f"motion.source = '{board.source}'"
        )
        row = json.loads(run("probe", "imu", board.source, "--json", "--count", 1).stdout)
        result = run("calibrate", "--config", config, "--forward", "-y")

    assert (row["rate_hz"], row["gyro_dps"], row["heart_rate_bpm"]) == (100, [1.5, 0, 0], 72)
    assert result.returncode == 0, result.stderr
    saved = json.loads((tmp_path / "gateway/car-1/mounting.json").read_text())
    assert saved["axes"] == [[0, -1, 0], [-1, 0, 0], [0, 0, -1]]
    assert saved["gyro_bias_dps"] == [1.5, 0, 0]
