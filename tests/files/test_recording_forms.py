"""A recording as people save it gives the clean file's blocks, or says what is in doubt."""

import gzip
import math
import re
import shutil
from datetime import UTC, datetime

import numpy as np
import pytest

from crashcall_files.recordings import read_recording
from crashcall_runtime.errors import UserError

G = 9.80665
TIMES = np.arange(300) / 100
ACCEL = np.column_stack([np.sin(TIMES * 9) / 4, np.cos(TIMES * 7) / 8, 1 + TIMES / 100]).round(3)
GYRO = np.column_stack([TIMES**4, -TIMES, TIMES / 2]).round(2)
HEADER = "time_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,speed_kmh"


def table(header=HEADER, time=lambda t: f"{t:.2f}", accel=1, gyro=1, speed=1):
    lines = [header]
    for row, t in enumerate(TIMES):
        values = [f"{value:.8g}" for value in (*ACCEL[row] * accel, *GYRO[row] * gyro)]
        lines.append(",".join([time(t), *values, f"{54 * speed:.8g}" if row % 100 == 99 else ""]))
    return "\n".join(lines) + "\n"


CLEAN = table()
BODY = CLEAN.partition("\n")[2]


def assert_reads_like_the_clean_file(path, columns=None, start_s=0):
    blocks = list(read_recording(path, columns))
    assert [b.time_s - start_s for b in blocks] == pytest.approx([0, 1, 2], abs=1e-5)
    assert [(b.rate_hz, round(b.speed_kmh, 3)) for b in blocks] == [(100, 54)] * 3
    np.testing.assert_allclose(np.concatenate([b.accel_g for b in blocks]), ACCEL, atol=1e-5)
    np.testing.assert_allclose(np.concatenate([b.gyro_dps for b in blocks]), GYRO, atol=1e-4)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "everything quoted": "\n".join('"' + r.replace(",", '","') + '"' for r in CLEAN.split()),
    "a title and blank rows": "Drive 7, time 9:30\n\n" + CLEAN.replace("\n1.50", "\n,,,\n \n1.50"),
    "a footer": CLEAN + "Total,3\n" + "</kml>\n" * 200,
    "NULs after a power cut": CLEAN + "\0" * 4096,
    "a typographic minus": CLEAN.replace("-", "−"),
    "capitals and spaces": table(HEADER.upper().replace(",", " , ")),
    "a row of units": table("time,ax,ay,az,gx,gy,gz,speed\ns,g,g,g,°/s,°/s,°/s,km/h"),
    "units in the cells": table(time=lambda t: f"{t:.2f} s"),
    "a row written twice": re.sub(r"(?m)^1\.50,.*\n", lambda row: row[0] * 2, CLEAN),
    "two rows exchanged": re.sub(r"(?m)^(1\.50,.*\n)(.*\n)", r"\2\1", CLEAN),
    "SI units in Latin-1": table(
        "t [ms],Ax(m/s²),Ay(m/s²),Az(m/s²),Rx(°/s),Ry.(°/s),Rz(°/s),Velocity (m/s)",
        lambda t: f"{t * 1000:.0f}",
        accel=G,
        speed=1 / 3.6,
    ).encode("latin-1"),
    "bare axes told apart by unit": table(
        "Time (s),X (m/s^2),Y (m/s^2),Z (m/s^2),X (rad/s),Y (rad/s),Z (rad/s),speed_mph",
        accel=G,
        gyro=math.pi / 180,
        speed=1 / 1.609344,
    ),
    "long names": table(
        HEADER.replace("time_s", "time_ns").replace("ax_g", "Acceleration x (g)"),
        lambda t: f"{t * 1e9:.0f}",
    ),
    "grouped thousands": table(HEADER.replace("_s", "_ms", 1), lambda t: f'"{t * 1000:,.0f}"'),
    "minutes and seconds": table(HEADER.replace("_s", "", 1), lambda t: f"00:00:{t:05.2f}"),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_way_of_saving_reads_like_the_clean_file(save, form):
    assert_reads_like_the_clean_file(save(SAVED[form]))


@pytest.mark.parametrize(
    "time",
    [
        lambda t: datetime.fromtimestamp(t, UTC).isoformat().replace("+00:00", "Z"),
        lambda t: datetime.fromtimestamp(t + 7200, UTC).strftime("%Y-%m-%d %H:%M:%S.%f+02:00"),
        lambda t: datetime.fromtimestamp(t, UTC).strftime("%d.%m.%Y %H:%M:%S.%f"),
        lambda t: f"{t:.2f}",
        lambda t: f"{t * 1e3:.0f}",
        lambda t: f"{round(t * 1e3)}000000",
    ],
)
def test_dates_and_unix_times_need_no_unit(save, time):
    start_s = 1_777_887_000
    text = table(HEADER.replace("time_s", "timestamp"), lambda t: time(start_s + t))
    assert_reads_like_the_clean_file(save(text), start_s=start_s)


@pytest.mark.parametrize(("scale", "unit"), [(1, "as g,"), (G, "as m/s²,"), (1000, "as mg,")])
def test_a_unit_that_the_data_settles_is_used_and_announced(save, caplog, scale, unit):
    header = "time,acc_x,acc_y,acc_z,gyroX,gyroY,gyroZ,speed_kmh"
    assert_reads_like_the_clean_file(save(table(header, accel=scale)))
    assert all(words in caplog.text for words in (unit, "'time' as s,", "as °/s,"))


def test_fixes_settle_the_unit_of_speed(save, caplog):
    rows = "".join(f"{t},20,{42 + t * 20 / 111_195:.7f},1.5\n" for t in range(20))
    blocks = list(read_recording(save("time_s,speed,latitude,longitude\n" + rows)))
    assert {block.speed_kmh for block in blocks} == {72}
    assert "positions agree" in caplog.text


def test_a_stated_unit_that_gravity_contradicts_is_pointed_out(save, caplog):
    list(read_recording(save(table(accel=G))))
    assert "gravity reads 9.9" in caplog.text or "gravity reads 10.0" in caplog.text


@pytest.mark.parametrize("text", [BODY, "my log\n" + BODY, "a,b,c,d,e,f,g,h\n" + BODY])
def test_columns_can_be_named_from_outside(save, text):
    assert_reads_like_the_clean_file(save(text), HEADER)


def test_a_named_column_can_be_left_out(save):
    block = next(read_recording(save(BODY), "time_s,ax_g,ay_g,az_g,-,-,-,-"))
    assert (block.accel_g.shape, block.gyro_dps, block.speed_kmh) == ((100, 3), None, None)


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        ("", None, "is empty"),
        (HEADER, None, "has no readings"),
        (BODY, None, "--columns"),
        (BODY, "time_s,ax_g", "has 7 columns and --columns names 2"),
        (BODY, HEADER.replace("ax_g", "axe"), "'axe' is not known"),
        (table(HEADER.replace("time_s", "n")), None, "no time column"),
        (table(HEADER.replace("ay_g", "ax_g")), None, "could be ax_g"),
        (table(HEADER.replace("ax_g", "ax (counts)")), None, "unit of 'ax (counts)' is not known"),
        (table(HEADER.replace("_g", ""), accel=16384), None, "unit of 'ax', 'ay', 'az'"),
        (table(HEADER.replace("_dps", ""), gyro=0.01), None, "unit of 'gx', 'gy', 'gz'"),
        (table(HEADER.replace("_kmh", "")), None, "unit of 'speed'"),
        (table(HEADER.replace("_s", "", 1), lambda t: f"{t * 100:.0f}"), None, "unit of 'time'"),
        ("Time (s),Linear Acceleration x (m/s^2)\n0,0\n", None, "gravity taken out"),
        (table(time=lambda t: f"{-t}"), None, "run backwards"),
        (table(time=lambda t: "1.77E+09"), None, "the same on every row"),
        (table(time=lambda t: f"{1.7e12 + t * 1000}"), None, "too large"),
        (table(time=lambda t: f"01/02/2026 09:30:{t:05.2f}"), None, "line 2: '01/02/2026"),
        (CLEAN.replace(".", ","), None, "line 2: more cells"),
        (CLEAN.replace(",-0.", ",minus 0."), None, "is not a number"),
        (b"PK\x03\x04", None, "damaged or unfinished"),
        (b"\xd0\xcf\x11\xe0", None, "save it as .xlsx or CSV"),
        (bytes(range(256)) * 4, None, "is not text"),
        (gzip.compress(CLEAN.encode())[:-40], None, "unfinished"),
        ("1" * 700_000, None, "line 1: longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_is_in_doubt_is_refused_by_name(save, content, columns, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        list(read_recording(save(content), columns))


def test_damage_costs_only_the_cell_or_line_and_is_announced(save, caplog):
    lines = CLEAN.split("\n")
    lines[11] = "0.10,#REF!,0,1e9,0,0,0,"
    lines[251] += ',"2.51,0,0,1,0,0,0,'
    accel = np.concatenate([b.accel_g for b in read_recording(save("\n".join(lines)))])
    assert (len(accel), np.isnan(accel).sum()) == (299, 2)
    assert "line 12: '#REF!' in 'ax_g' is not a number" in caplog.text
    assert "line 252: more cells" in caplog.text


@pytest.mark.parametrize("zipped", [False, True])
def test_a_folder_with_a_file_for_each_sensor_is_one_recording(save, tmp_path, zipped):
    def sensor(name, unit, values):
        rows = "".join(f"{t},{x},{y},{z}\n" for t, (x, y, z) in zip(TIMES, values, strict=True))
        save(f"Time (s),X ({unit}),Y ({unit}),Z ({unit})\n{rows}", f"drive/{name}.csv")

    sensor("Accelerometer", "m/s^2", ACCEL * G)
    sensor("Linear Accelerometer", "m/s^2", ACCEL * 0)
    sensor("Gyroscope", "rad/s", np.radians(GYRO))
    save("Time (s),Velocity (m/s)\n0.5,-1\n0.99,15\n1.99,15\n2.99,15\n", "drive/Location.csv")
    folder = tmp_path / "drive"
    assert_reads_like_the_clean_file(
        shutil.make_archive(folder, "zip", folder) if zipped else folder
    )


def test_a_folder_of_several_recordings_is_refused(save):
    save(CLEAN, "drives/a.csv")
    with pytest.raises(UserError, match="not one recording"):
        list(read_recording(save(CLEAN, "drives/b.csv").parent))


@pytest.mark.parametrize(
    ("export", "columns", "clean"),
    [
        ("phyphox-drive", None, "rough-rsq-q3-01"),
        ("no-header.csv", "ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,time_ms", "hill-and-car-park"),
    ],
)
def test_real_exports_match_their_clean_files(test_data, export, columns, clean):
    paths = (test_data / "as-exported" / export, test_data / "recordings/drives" / f"{clean}.csv")
    found, expected = (
        np.concatenate([block.accel_g for block in read_recording(path, names)])
        for path, names in zip(paths, (columns, None), strict=True)
    )
    assert len(found) > 2000
    np.testing.assert_allclose(found, expected[: len(found)], atol=1e-3)


def test_a_real_latin_1_log_with_trailing_junk_is_read_whole(test_data):
    blocks = list(read_recording(test_data / "as-exported/motorcycle-logger.csv"))
    assert sum(len(block.gyro_dps) for block in blocks) == 74_045
    assert blocks[-1].accel_g[-1, 2] == pytest.approx(10.153 / G)
