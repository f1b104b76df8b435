"""The columns of a clean recording, and a run of its rows in memory."""

import numpy as np
from numpy.typing import NDArray

TIME = "time_s"
ACCEL = ("ax_g", "ay_g", "az_g")
GYRO = ("gx_dps", "gy_dps", "gz_dps")
GRAVITY = ("gravity_x", "gravity_y", "gravity_z")  # only until it is added to ACCEL
FIX = ("lat", "lon", "accuracy_m", "heading_deg")
SWITCHES = ("airbag", "vibration")
COUNTS = ("rider_contacts", "occupants")
CHANNELS = (TIME, *ACCEL, *GYRO, "speed_kmh", *FIX, *SWITCHES, "heart_rate_bpm", *COUNTS)

Values = NDArray[np.float64]
# Equally long columns by channel, always with TIME. NaN is no new reading.
Rows = dict[str, Values]


def take(rows: Rows, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Rows:
    return {channel: values[which] for channel, values in rows.items()}


def join(*parts: Rows) -> Rows:
    """The rows one after another. A channel that a part lacks is empty there."""
    channels = dict.fromkeys(channel for part in parts for channel in part)
    return {
        channel: np.concatenate([column(part, channel) for part in parts]) for channel in channels
    }


def column(rows: Rows, channel: str) -> Values:
    return rows[channel] if channel in rows else np.full(len(rows[TIME]), np.nan)
