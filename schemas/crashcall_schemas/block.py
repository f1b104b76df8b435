"""A frame as the code sees it. Every decoder and every recording yields this one model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Shape (samples, 3): x forward, y left, z up. NaN is an unknown value.
Samples = NDArray[np.float32]


class Fix(NamedTuple):
    lat: float
    lon: float
    accuracy_m: float | None = None
    heading_deg: float | None = None


@dataclass(slots=True, eq=False)
class Block:
    """Evenly spaced samples, and the newest slow readings taken during them. None is unknown."""

    boot: str
    seq: int
    time_s: float  # of the first sample, on the unit's clock; Unix time when live
    rate_hz: float | None = None  # set whenever there are samples
    accel_g: Samples | None = None
    gyro_dps: Samples | None = None
    speed_kmh: float | None = None
    fix: Fix | None = None
    airbag: bool | None = None
    vibration: bool | None = None
    heart_rate_bpm: float | None = None
    rider_contacts: int | None = None
    occupants: int | None = None
    ack: bool = False  # the unit keeps this frame until the detector acknowledges it
    clock_unset: bool = False  # `time_s` only orders the frames of this boot
    alarm: bool | None = None  # the unit's own crash alarm: evidence, not proof
    ignition: bool | None = None
    lower_bound: bool = False  # the samples may understate a pulse, as a tracker's trace does

    @property
    def end_s(self) -> float:
        """When the sample after the last one is due."""
        samples = self.gyro_dps if self.accel_g is None else self.accel_g
        if samples is None or not self.rate_hz:
            return self.time_s
        return self.time_s + len(samples) / self.rate_hz
