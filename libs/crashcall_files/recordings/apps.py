"""What logger apps leave unsaid in their headers: a file's sensor, its units and its signs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from crashcall_files.recordings.channels import ACCEL, GRAVITY, GYRO
from crashcall_files.recordings.headings import UNITS, Heading, parse_heading, squeezed
from crashcall_files.tables.table import Table, split

# Files with a phone's column names that hold something else, or come from a watch or earphones.
_OTHER_SENSOR = re.compile(r"magnet|orientation|compass|^watch|^wrist|^headphone", re.IGNORECASE)
_GYRO_FILE = re.compile(r"gyro(scope)?(\W?uncalibrated)?", re.IGNORECASE)
_LINEAR_FILE = re.compile(r"linear\W?acc\w*", re.IGNORECASE)
_SI = {
    **dict.fromkeys((*ACCEL, *GRAVITY), "ms2"),
    **dict.fromkeys(GYRO, "rads"),
    "speed_kmh": "ms",
}
# These apps have no column of elapsed time, and the second names no time zone.
_WALL_CLOCKS = ("loggingtimetxt", "loggingtime", "devicetime")
_IOS_NAMES = ("accelerometeracceleration", "motionuseracceleration", "motiongravity")
_TORQUE_AXES = dict(zip(("gx", "gy", "gz"), ACCEL, strict=True))  # elsewhere these are rotation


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


def headings_of(stem: str, header: list[str], reverse: bool) -> list[Heading | None]:
    """`stem` is the file's name. Acceleration comes out pointing up at rest, as on Android."""
    names = [squeezed(text[:80]) for text in header]
    export = _Export(
        stem,
        reverse,
        sensor_logger={"time", "secondselapsed"} <= set(names),
        physics_toolbox="gfx" in names,
        torque={"gpstime", "devicetime"} <= set(names),
    )
    found = zip(names, map(parse_heading, header), strict=True)
    return [heading and export.explain(name, heading) for name, heading in found]


def is_uncalibrated(name: str) -> bool:
    return "uncalibrated" in name.lower()


class _Export(NamedTuple):
    stem: str
    reverse: bool
    sensor_logger: bool
    physics_toolbox: bool
    torque: bool

    def explain(self, name: str, heading: Heading) -> Heading:
        if self.torque and name in _TORQUE_AXES:
            return Heading(_TORQUE_AXES[name], None)
        if heading.channel in ACCEL:
            heading = self._by_file_name(name, heading)
        flip = self.reverse or name.startswith(_IOS_NAMES)
        return heading._replace(
            factor=heading.factor or self._factor(name, heading.channel),
            sign=-1 if flip and heading.channel in (*ACCEL, *GRAVITY) else 1,
            from_start=name in _WALL_CLOCKS,
        )

    def _by_file_name(self, name: str, heading: Heading) -> Heading:
        """In a file such as Gyroscope.csv, a column called x is not acceleration."""
        axis = ACCEL.index(heading.channel)
        if self.stem.lower() == "gravity":
            return heading._replace(channel=GRAVITY[axis])
        if _GYRO_FILE.fullmatch(self.stem) and len(name) == 1:
            return heading._replace(channel=GYRO[axis])
        plain = self.sensor_logger and self.stem.lower() == "accelerometer"
        return (
            heading._replace(linear=True) if plain or _LINEAR_FILE.fullmatch(self.stem) else heading
        )

    def _factor(self, name: str, channel: str) -> float | None:
        # Uncalibrated acceleration is in g on iOS and in m/s² on Android.
        raw = channel in ACCEL and is_uncalibrated(self.stem + name)
        in_si = self.physics_toolbox or (self.sensor_logger and not raw)
        return UNITS[channel][_SI[channel]] if in_si and channel in _SI else None
