"""What a recording's column holds, and in which unit, from the names that loggers give it."""

import math
import re
import unicodedata
from typing import NamedTuple

from crashcall_files.recordings.channels import ACCEL, GRAVITY, GYRO, TIME
from crashcall_schemas.distance import KMH_PER_KNOT, KMH_PER_MPH

G_M_S2 = 9.80665


def _spelt(*units: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in units for spelling in spellings.split()}


# Each unit's spellings, as `squeezed` leaves them, and the factor to the clean file's unit.
_SECONDS = _spelt(
    ("s sec secs second seconds", 1),
    ("ms msec millis millisecond milliseconds", 1e-3),
    ("us μs usec micros microseconds", 1e-6),
    ("ns nsec nanos nanoseconds", 1e-9),
    ("min minutes", 60),
)
_GRAVITIES = _spelt(
    ("g gs", 1), ("mg", 1e-3), ("ms2 mss mps2 msec2", 1 / G_M_S2), ("fts2", 0.3048 / G_M_S2)
)
_DEGREES_A_SECOND = _spelt(
    ("dps degs degsec degps degreess", 1), ("mdps", 1e-3), ("rads radsec radps", math.degrees(1))
)
_KM_AN_HOUR = _spelt(
    ("kmh kph kmph kmhr", 1),
    ("ms mps msec meterssecond metressecond", 3.6),
    ("mph", KMH_PER_MPH),
    ("kn kt kts knots", KMH_PER_KNOT),
)
_DEGREES = _spelt(("deg degree degrees wgs84", 1))
_SWITCH = _spelt(("01 bool", 1))

UNITS: dict[str, dict[str, float]] = {
    TIME: _SECONDS,
    **dict.fromkeys((*ACCEL, *GRAVITY), _GRAVITIES),
    **dict.fromkeys(GYRO, _DEGREES_A_SECOND),
    "speed_kmh": _KM_AN_HOUR,
    **dict.fromkeys(("lat", "lon", "heading_deg"), _DEGREES),
    "accuracy_m": _spelt(("m metres meters", 1)),
    "heart_rate_bpm": _spelt(("bpm", 1)),
    **dict.fromkeys(("airbag", "vibration", "rider_contacts", "occupants"), _SWITCH),
}
MANY_UNITS = (TIME, *ACCEL, *GRAVITY, *GYRO, "speed_kmh")

_ACCEL = (
    "(raw|total|imu|linear|lin|(motion)?user)?"
    "(a|acc|accl|acce|accel|acceleration|accelerometer(acceleration|uncalibrated)?)"
)
_GYRO = (
    "(imu|motion)?(g|r|w|ω|gyr|gyro|gyroscope(uncalibrated)?|gyrorotation|omega"
    "|rotationrate|rateofrotation|angular(velocity|rate|speed))"
)
_AXES = zip("xyz", ACCEL, GRAVITY, GYRO, ("roll", "pitch", "yaw"), strict=True)
_NAMES = {
    TIME: "(elapsed|unix|epoch|utc|iso|gps|sample|date|device|logging)?(t|ts|time|timestamp)"
    "(utc|iso|txt|sincestart)?|elapsed|epoch|zeit|temps|tiempo",
    "speed_kmh": "(gps|gnss|obd|vehicle|ground|location)?(speed|velocity)(gps|obd)?|v|spd",
    "lat": "(gps|location)?lat(itude)?",
    "lon": "(gps|location)?(lon|lng|long|longitude)",
    "accuracy_m": "(gps|location)?(horizontal)?accuracy",
    "heading_deg": "(gps|location)?(heading|direction|course|bearing)",
    "airbag": "airbags?(deployed|fired)?",
    "vibration": "vibration(sensor)?",
    "heart_rate_bpm": "heartrate|hr|pulse",
    "rider_contacts": "ridercontacts?",
    "occupants": "occupants",
}
for _axis, _accel, _gravity, _gyro, _turn in _AXES:
    _NAMES[_gravity] = f"(motion)?grav(ity)?{_axis}"
    _NAMES[_accel] = f"{_ACCEL}{_axis}(axis)?|{_axis}(axis)?{_ACCEL}"
    _NAMES[_gyro] = f"{_GYRO}{_axis}(axis)?|{_axis}(axis)?{_GYRO}|{_turn}rate"
_NAMED = {
    channel: re.compile(f"(?:{names})(?:in)?(?P<unit>{'|'.join(UNITS[channel])})?")
    for channel, names in _NAMES.items()
}
_BARE_AXIS = re.compile(r"(?P<name>|g|gf|gforce)(?P<axis>[xyz])(axis)?(?P<unit>.*)")
_BRACKETS = re.compile(r"(.+?)[(\[](.*)[)\]]")
_WITHOUT_GRAVITY = re.compile(r"(linear|lin|user)a")
_SOURCE = re.compile(r" \*\w+$")  # as in RaceChrono's "Speed (m/s) *obd"


class Heading(NamedTuple):
    channel: str
    factor: float | None  # None while the unit is not known
    sign: int = 1
    linear: bool = False  # its name says that gravity was taken out
    from_start: bool = False  # a time that is to be counted from the first row


def parse_heading(text: str) -> Heading | None:
    if len(text) > 80:
        return None
    whole = squeezed(_SOURCE.sub("", text))
    for channel, pattern in _NAMED.items():
        if match := pattern.fullmatch(whole):
            unstated = None if channel in MANY_UNITS else 1
            factor = UNITS[channel].get(match["unit"], unstated)
            return Heading(channel, factor, linear=bool(_WITHOUT_GRAVITY.search(whole)))
    if (unit := whole.replace("elapsed", "")) in _SECONDS and len(unit) > 1:
        return Heading(TIME, _SECONDS[unit])
    return _bare_axis(whole)


def _bare_axis(whole: str) -> Heading | None:
    """For a name such as "X (rad/s)", the unit tells the sensor."""
    if not (match := _BARE_AXIS.fullmatch(whole)):
        return None
    axis, unit = "xyz".index(match["axis"]), match["unit"] or ("g" if match["name"] else "")
    for channel in (ACCEL[axis], GYRO[axis]):
        if unit in UNITS[channel]:
            return Heading(channel, UNITS[channel][unit])
    return None if unit else Heading(ACCEL[axis], None)


def with_unknown_unit(text: str) -> str | None:
    """The channel of a column that has a known name, and in brackets a unit that is not known."""
    match = _BRACKETS.fullmatch(text[:80])
    heading = parse_heading(match[1]) if match and len(match[1].strip()) > 1 else None
    return heading.channel if heading and not parse_heading(text) else None


def unit_factor(channel: str, unit: str) -> float | None:
    return UNITS[channel].get(squeezed(unit))


def squeezed(text: str) -> str:
    """Only letters and digits, so that "Acc. X (m/s²)" and "acc_x_ms2" are one name."""
    text = text.replace("Â", "")  # left before ² and ° where UTF-8 was once read as Latin-1
    text = unicodedata.normalize("NFKC", text.replace("°", "deg").replace("º", "deg")).casefold()
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=s)\^?[-−]1", "", text))
