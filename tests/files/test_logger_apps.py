"""Exports in the layouts of logger apps, filled with one made-up drive."""

import gzip
import subprocess
import sys

import numpy as np
import pytest

from crashcall_files.recordings import read_recording
from crashcall_files.tables.numbers import parse_time_s
from crashcall_runtime.errors import UserError
from tests.files.test_recording_forms import ACCEL, CLEAN, GYRO, TIMES, G

UP = np.tile([0.0, 0.0, 1.0], (len(TIMES), 1))
LINEAR, RAD_S = ACCEL - UP, np.radians(GYRO)
START_S = 1_777_887_000


def rows(header, *columns):
    """A column is an array, a function of the time, or a constant."""

    def cells(column, row):
        if isinstance(column, np.ndarray):
            return ",".join(f"{value:.8g}" for value in column[row])
        return str(column(TIMES[row]) if callable(column) else column)

    lines = (",".join(cells(column, row) for column in columns) for row in range(len(TIMES)))
    return header + "\n" + "\n".join(lines) + "\n"


def seconds(t):
    return f"{t:.2f}"


def assert_is_the_drive(path):
    blocks = list(read_recording(path))
    np.testing.assert_allclose(np.concatenate([b.accel_g for b in blocks]), ACCEL, atol=1e-4)
    np.testing.assert_allclose(np.concatenate([b.gyro_dps for b in blocks]), GYRO, atol=1e-3)
    assert blocks[-1].end_s - blocks[0].time_s == pytest.approx(3, abs=0.01)
    assert blocks[-1].speed_kmh == pytest.approx(54)


def sensor_logger(metadata, **sensors):
    def stamps(t):
        return f"{START_S * 10**9 + round(t * 1e9)},{t:.2f}"

    sensors |= {"Gyroscope": RAD_S, "GyroscopeUncalibrated": RAD_S + 1, "Magnetometer": UP * 40}
    files = {
        f"{n}.csv": rows("time,seconds_elapsed,z,y,x", stamps, v[:, ::-1])
        for n, v in sensors.items()
    }
    place = "time,seconds_elapsed,speedAccuracy,horizontalAccuracy,speed,longitude,latitude"
    return files | {
        "Location.csv": rows(place, stamps, "1,5,15,1.5,42.5"),
        "WatchLocation.csv": rows(place, stamps, "1,5,0,1.5,42.5"),
        "Annotation.csv": "",
        "Metadata.csv": f"version,device name,platform,standardisation\n3,Phone,{metadata}\n",
    }


SENSOR_LOGGER = {
    "Android": sensor_logger(
        "android,false", Accelerometer=LINEAR * G, Gravity=UP * G, TotalAcceleration=ACCEL * G
    ),
    "an empty total": sensor_logger("android,false", Accelerometer=LINEAR * G, Gravity=UP * G)
    | {"TotalAcceleration.csv": "time,seconds_elapsed,z,y,x\n"},
    "iOS": sensor_logger("ios,false", Accelerometer=-LINEAR * G, Gravity=-UP * G),
    "iOS, standardised": sensor_logger("ios,true", Accelerometer=LINEAR * G, Gravity=UP * G),
    "iOS, uncalibrated": sensor_logger(
        "ios,false", Accelerometer=-LINEAR * G, AccelerometerUncalibrated=-ACCEL
    ),
}


@pytest.mark.parametrize("phone", SENSOR_LOGGER)
def test_sensor_logger_reads_alike_from_any_phone_when_zipped_on_a_mac(save_zip, phone):
    files = {f"trips/Monday/{name}": text for name, text in SENSOR_LOGGER[phone].items()}
    assert_is_the_drive(save_zip(files | {f"__MACOSX/{n}": b"\0\5\26\7" * 40 for n in files}))


def test_a_folder_of_gzipped_sensors_is_read(save):
    for name, text in SENSOR_LOGGER["Android"].items():
        path = save(gzip.compress(text.encode()), f"drive/{name}.gz")
    assert_is_the_drive(path.parent)


def test_acceleration_with_no_gravity_to_add_is_refused(save_zip):
    with pytest.raises(UserError, match="gravity taken out"):
        list(read_recording(save_zip(sensor_logger("ios,false", Accelerometer=LINEAR * G))))


def axes(form):
    return ",".join(form.format(axis) for axis in "XYZ")


def dated(t):
    return f"2026-05-04 09:30:{t:06.3f} +0200"


ONE_FILE = {
    "SensorLog": rows(
        f"loggingTime(txt),locationSpeed(m/s),{axes('accelerometerAcceleration{}(G)')},"
        f"{axes('gyroRotation{}(rad/s)')},{axes('motionUserAcceleration{}(G)')},activity(txt)",
        *(dated, 15, -ACCEL, RAD_S, -LINEAR, "automotive"),
    ),
    "SensorLog with only its motion columns": rows(
        f"loggingTime(txt),locationSpeed(m/s),{axes('motionRotationRate{}(rad/s)')},"
        f"{axes('motionUserAcceleration{}(G)')},{axes('motionGravity{}(G)')}",
        *(dated, 15, RAD_S, -LINEAR, -UP),
    ),
    "Physics Toolbox": rows(
        "\ntime,ax (m/s^2),ay (m/s^2),az (m/s^2),gFx,gFy,gFz,wx,wy,wz,Speed (m/s),",
        *(lambda t: f"09:30:{t:06.3f}".replace(".", ":"), LINEAR * G, ACCEL, RAD_S, "15,"),
    ),
    "AndroSensor": rows(
        f"sep=,\n{axes('ACCELEROMETER {} (m/sÂ²)')},{axes('GRAVITY {} (m/s²)')},"
        f"{axes('LINEAR ACCELERATION {} (m/s²)')},{axes('GYROSCOPE {} (rad/s)')},"
        "LOCATION Speed ( Kmh),Satellites in range,Time since start in ms ",
        *(ACCEL * G, UP * G, LINEAR * G, RAD_S, 54, "9 / 12", lambda t: round(t * 1000)),
    ).replace(",", ";"),
    "RaceChrono": rows(
        "This file is created using RaceChrono\nFormat,3\n\n"
        f"timestamp,speed,lateral_acc,speed,{axes('{}_acc')},{axes('{}_rate_of_rotation')}\n"
        "unix time,m/s,G,m/s,G,G,G,deg/s,deg/s,deg/s\n"
        ",100: gps,calc,calc,101: acc,101: acc,101: acc,102: gyro,102: gyro,102: gyro",
        *(lambda t: seconds(START_S + t), 15, 0, 14, ACCEL, GYRO),
    ),
}


@pytest.mark.parametrize("case", [str, str.upper])
@pytest.mark.parametrize("app", ONE_FILE)
def test_an_apps_single_file_is_read_as_it_comes(save, app, case):
    assert_is_the_drive(save(case(ONE_FILE[app])))


TORQUE = "GPS Time, Device Time,GPS Speed (Meters/second), G(x), G(y), G(z),Speed (OBD)(km/h)"


def torque(obd):
    fix = "Mon May 04 09:30:00 GMT+02:00 2026"
    return rows(TORQUE, fix, lambda t: f"04-mai-2026 09:30:{t:06.3f}", 15, ACCEL * G, obd)


@pytest.mark.parametrize(("obd", "speed_kmh", "used"), [(50, 50, "Speed"), ("-", 54, "GPS Speed")])
def test_the_better_of_two_speeds_is_taken_and_announced(save, caplog, obd, speed_kmh, used):
    blocks = list(read_recording(save(torque(obd))))
    assert (blocks[0].time_s, blocks[0].speed_kmh) == (0, speed_kmh)
    np.testing.assert_allclose(np.concatenate([b.accel_g for b in blocks]), ACCEL, atol=1e-4)
    assert f"using '{used}" in caplog.text


def test_zeros_from_before_the_first_fix_are_not_a_speed(save):
    path = save("time_s,Latitude,Longitude,Speed (m/s)\n0,0,0,0\n1,42.5,1.5,0\n")
    assert [block.speed_kmh for block in read_recording(path)] == [None, 0]


def test_a_log_that_starts_again_with_other_columns_is_refused(save):
    assert list(read_recording(save(torque(50) * 2)))
    with pytest.raises(UserError, match="line 302: the columns change"):
        list(read_recording(save(torque(50) + torque(900).replace("Speed (OBD)(km/h)", "RPM"))))


@pytest.mark.parametrize(
    "cell",
    ["Mon May 04 11:30:00 GMT+02:00 2026", "04-may.-2026 09:30:00.000", "2026-05-04 09:30:00:000"],
)
def test_dates_are_read_as_apps_write_them(cell):
    assert parse_time_s(cell) == START_S


def test_a_workbook_with_a_sheet_for_each_sensor_is_one_recording(save_workbook):
    def sheet(name, values):
        return [["Time (s)", *axes(name).split(",")], *np.column_stack([TIMES, values]).tolist()]

    sheets = {
        "Linear Acceleration": sheet("Linear Acceleration {} (m/s^2)", LINEAR * G),
        "Accelerometer": sheet("Acceleration {} (m/s^2)", ACCEL * G),
        "Gyroscope": sheet("Gyroscope {} (rad/s)", RAD_S),
        "Location": [["Time (s)", "Velocity (m/s)"], [2.99, 15]],
        "Metadata Device": [["property", "value"], ["version", "1.1"]],
    }
    assert_is_the_drive(save_workbook(sheets))


def test_a_refusal_shows_the_header_that_was_found(save, save_zip):
    for path in (save("Uhr;Wert\n1;2\n"), save_zip({"a.csv": "Uhr;Wert\n1;2\n", "b.csv": "c\n"})):
        with pytest.raises(UserError, match="line 1 has 'Uhr', 'Wert'"):
            list(read_recording(path))


def test_zipped_recordings_need_none_of_the_servers_packages(save_zip):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['openpyxl', 'phonenumbers', 'redis']))\n"
        "from crashcall_files.recordings import read_recording\n"
        "print(len(list(read_recording(sys.argv[1]))))"
    )
    command = [sys.executable, "-c", code, save_zip({"a/b.csv": CLEAN})]
    assert subprocess.check_output(command, text=True) == "3\n"
