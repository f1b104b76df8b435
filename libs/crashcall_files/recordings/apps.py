"""What logger apps leave unsaid in their headers: a file's sensor, its units and its signs."""

import re
from collections.abc import Sequence

from crashcall_files.recordings.channels import ACCEL, GRAVITY, GYRO
from crashcall_files.recordings.headings import UNITS, Heading, parse_heading
from crashcall_files.tables.table import Table, split

# Files with a phone's column names that hold something else, or come from a watch or earphones.
_OTHER_SENSOR = re.compile(r"magnet|orientation|compass|^watch|^wrist|^headphone", re.IGNORECASE)
_FILE_SENSORS = {
    r"gravity": GRAVITY,
    r"gyro(scope)?(\W?uncalibrated)?": GYRO,
}
_LINEAR_FILE = re.compile(r"linear\W?acc\w*", re.IGNORECASE)
_SI = {
    **dict.fromkeys((*ACCEL, *GRAVITY), "ms2"),
    **dict.fromkeys(GYRO, "rads"),
    "speed_kmh": "ms",
}
# These apps have no column of elapsed time, and the second names no time zone.
_WALL_CLOCKS = ("loggingTime(txt)", "loggingTime", "Device Time")
_IOS_NAMES = ("accelerometerAcceleration", "motionUserAcceleration", "motionGravity")


def is_other_sensor(stem: str) -> bool:
    return bool(_OTHER_SENSOR.search(stem))


def is_reversed(tables: Sequence[Table]) -> bool:
    """Whether Sensor Logger's Metadata.csv says that the signs are iOS's own."""
    for table in tables:
        line, names = table.likely_header()
        if "platform" in names:
            below = "".join(table.first_lines(2)[0 if table.header.cells else line :][:1])
            facts = dict(zip(names, split(below.lower(), ","), strict=False))
            return facts.get("platform") == "ios" and facts.get("standardisation") != "true"
    return False


def headings_of(stem: str, names: list[str], reverse: bool) -> list[Heading | None]:
    """`stem` is the file's name. Acceleration comes out pointing up at rest, as on Android."""
    sensor_logger = names[:2] == ["time", "seconds_elapsed"]
    physics_toolbox = "gFx" in names
    found = []
    for name in names:
        if heading := parse_heading(name):
            heading = _by_file_name(stem, name, heading, sensor_logger)
            # Uncalibrated acceleration is in g on iOS and in m/s² on Android.
            raw = heading.channel in ACCEL and is_uncalibrated(stem + name)
            if heading.factor is None and (physics_toolbox or (sensor_logger and not raw)):
                heading = heading._replace(
                    factor=UNITS[heading.channel].get(_SI.get(heading.channel, ""))
                )
            if heading.channel in (*ACCEL, *GRAVITY) and (reverse or name.startswith(_IOS_NAMES)):
                heading = heading._replace(sign=-1)
            heading = heading._replace(from_start=name in _WALL_CLOCKS)
        found.append(heading)
    return found


def is_uncalibrated(name: str) -> bool:
    return "uncalibrated" in name.lower()


def _by_file_name(stem: str, name: str, heading: Heading, sensor_logger: bool) -> Heading:
    """In a file such as Gyroscope.csv, a column called x is not acceleration."""
    if heading.channel not in ACCEL:
        return heading
    for pattern, channels in _FILE_SENSORS.items():
        if re.fullmatch(pattern, stem, re.IGNORECASE) and (channels is GRAVITY or len(name) == 1):
            return heading._replace(channel=channels[ACCEL.index(heading.channel)])
    linear = _LINEAR_FILE.fullmatch(stem) or (sensor_logger and stem == "Accelerometer")
    return heading._replace(linear=True) if linear else heading
