"""Converts to the clean file's units. One that is not stated must be beyond doubt in the data."""

from collections.abc import Callable

import numpy as np

from crashcall_files.recordings.channels import ACCEL, GRAVITY, GYRO, TIME, Rows, Values, column
from crashcall_files.recordings.headings import G_M_S2, UNITS
from crashcall_files.recordings.layout import Column
from crashcall_files.tables.notes import listed, note
from crashcall_runtime.errors import UserError
from crashcall_schemas import limits

# A unit that fits the data: its name, its factor, and the evidence.
Fit = tuple[str, float, str]

_UNIX_S = (1e9, 4e9)  # the years 2001 to 2096
_FULL_SCALE_RAD_S = 35  # the 2,000 °/s of common gyros
_METRES_A_DEGREE = 111_195
_RANGES = {
    **dict.fromkeys(ACCEL, (-limits.MAX_ACCEL_G, limits.MAX_ACCEL_G)),
    **dict.fromkeys(GYRO, (-limits.MAX_GYRO_DPS, limits.MAX_GYRO_DPS)),
    "speed_kmh": (0, limits.MAX_SPEED_KMH),
    "lat": (-90, 90),
    "lon": (-180, 180),
    "heart_rate_bpm": (0, limits.MAX_HEART_RATE_BPM),
    "rider_contacts": (0, limits.MAX_RIDER_CONTACTS),
    "occupants": (0, limits.MAX_OCCUPANTS),
    **dict.fromkeys(("airbag", "vibration"), (0, np.inf)),
}
_NO_READING = -1  # as phones write it


def convert(file: str, columns: list[Column], written: Rows) -> Rows:
    """Settles the columns' open units on the way. A value out of range becomes unknown."""
    rows = {channel: np.where(np.isinf(v), np.nan, v) for channel, v in written.items()}
    for channels, fits, examples in _QUANTITIES:
        group = [c for c in columns if c.channel in channels]
        # Zero is the same in every unit, so a column of zeros can wait.
        if any(c.factor is None and np.nan_to_num(rows[c.channel]).any() for c in group):
            _settle(file, group, fits, rows, examples)
        for member in group:
            rows[member.channel] *= member.sign * (member.factor or 1)
    for channel in rows.keys() & _RANGES.keys():
        values, (low, high) = rows[channel], _RANGES[channel]
        outside = (values < low) | (values > high)
        if (written[channel][outside] != _NO_READING).any():
            note(file, f"values of {channel} outside {low:g} to {high:g} count as unknown")
        values[outside] = np.nan
    if rows.keys() >= {"speed_kmh", "lat", "lon"}:
        # Apps write zeros until they have a fix, and that is no sign of standing still.
        rows["speed_kmh"][(rows["speed_kmh"] == 0) & (rows["lat"] == 0) & (rows["lon"] == 0)] = (
            np.nan
        )
    return rows


def _settle(
    file: str, group: list[Column], fits: Callable[[Rows], list[Fit]], rows: Rows, examples: str
) -> None:
    unsettled = [member for member in group if member.factor is None]
    names = listed(member.name for member in unsettled)
    stated = {member.factor for member in group if member.factor}
    found = fits(rows)
    if len(found) != 1 or stated - {found[0][1]}:
        raise UserError(
            f"{file}: the unit of {names} is not stated, and the values leave it in doubt; "
            f"put it in the header or in --columns, as in {examples}"
        )
    unit, factor, evidence = found[0]
    note(file, f"reading {names} as {unit}, since {evidence}")
    for member in unsettled:
        member.factor = factor


def _time_fits(rows: Rows) -> list[Fit]:
    """Units are a thousand times apart, so most give a rate that no sensor has."""
    steps = np.diff(rows[TIME])
    if not (steps > 0).any():
        return []
    step, span = float(np.median(steps[steps > 0])), float(steps[steps > 0].sum())
    low_hz, high_hz = (0.99, 25_000) if rows.keys() & {*ACCEL, *GYRO} else (0.05, 250)
    fits = [
        (unit, factor, f"the times then step at {1 / (step * factor):.4g} Hz")
        for unit, factor in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))
        if low_hz <= 1 / (step * factor) <= high_hz and span * factor >= 0.25
    ]
    return [fit for fit in fits if _UNIX_S[0] < rows[TIME][0] * fit[1] < _UNIX_S[1]] or fits


def gravity(rows: Rows) -> float | None:
    """The steady part of the acceleration, in the rows' own unit."""
    samples = _vectors(rows, ACCEL)
    if not len(samples):
        return None
    # Averaged first, since mere shaking has a size too, but no direction.
    means = [part.mean(axis=0) for part in np.array_split(samples, min(len(samples) // 50 + 1, 50))]
    return float(np.median(np.linalg.norm(means, axis=1)))


def _accel_fits(rows: Rows) -> list[Fit]:
    size = gravity(rows) or 0
    return [
        (unit, factor, f"gravity reads {size:.4g}")
        for unit, factor in (("g", 1), ("m/s²", 1 / G_M_S2), ("mg", 1e-3))
        if 0.8 < size * factor < 1.25
    ]


def _gyro_fits(rows: Rows) -> list[Fit]:
    """Small values fit both a still gyro in °/s and a turning one in rad/s."""
    sizes = np.linalg.norm(_vectors(rows, GYRO), axis=1)
    typical, peak = np.percentile(sizes, [50, 99.9])
    too_fast = (typical > 1.5 and np.ptp(rows[TIME]) > 10) or peak > 2 * _FULL_SCALE_RAD_S
    raw_counts = typical > 50 or peak > 4000
    return (
        [("°/s", 1, "no vehicle turns that fast in rad/s")] if too_fast and not raw_counts else []
    )


def _speed_fits(rows: Rows) -> list[Fit]:
    """The fixes tell how far the vehicle went."""
    lat, lon, speed = (column(rows, channel) for channel in ("lat", "lon", "speed_kmh"))
    fixed, read = ~np.isnan(lat + lon), speed >= 0
    if fixed.sum() < 5 or not read.any():
        return []
    east = np.diff(lon[fixed]) * np.cos(np.radians(lat[fixed][1:]))
    driven_m = np.hypot(np.diff(lat[fixed]), east).sum() * _METRES_A_DEGREE
    times = rows[TIME][fixed]
    covered = np.trapezoid(np.interp(times, rows[TIME][read], speed[read]), times)
    return [
        (unit, factor, "the positions agree")
        for unit, factor in UNITS["speed_kmh"].items()
        if unit in ("kmh", "mps", "mph", "knots")
        and driven_m > 100
        and abs(covered * factor / 3.6 / driven_m - 1) < 0.06
    ]


def _vectors(rows: Rows, channels: tuple[str, ...]) -> Values:
    """The samples that read anything: loggers write zeros until their sensor starts."""
    samples = np.nan_to_num(np.stack([column(rows, channel) for channel in channels], axis=1))
    live: Values = np.clip(samples[samples.any(axis=1)], -1e9, 1e9)
    return live


_QUANTITIES: tuple[tuple[tuple[str, ...], Callable[[Rows], list[Fit]], str], ...] = (
    ((TIME,), _time_fits, "time_s or time_ms"),
    (ACCEL, _accel_fits, "ax_g or ax (m/s^2)"),
    (GRAVITY, lambda _: [], "gravity_x (m/s^2)"),
    (GYRO, _gyro_fits, "gx_dps or gx (rad/s)"),
    (("speed_kmh",), _speed_fits, "speed_kmh, speed_mph or speed (m/s)"),
)
