"""What a frame may hold. Past a size limit it is refused; a value past its range is unknown."""

from crashcall_schemas.block import Fix

MAX_FRAME_BYTES = 256 * 1024
MAX_MESSAGE_BYTES = 16 * 1024  # signals, statuses and responders' positions
MAX_SAMPLES = 10_000
MAX_LISTS = MAX_FRAME_BYTES // len("[0,0,1],")  # a JSON frame has no room for more rows
MAX_FRAME_S = 100  # the work of judging a frame grows with the time that it spans
MAX_BOOT_CHARS = 64
MAX_SEQ = 2**63 - 1
MIN_RATE_HZ, MAX_RATE_HZ = 0.1, 100_000.0
MAX_TIME_S = 2.0**33  # the year 2242

MAX_ACCEL_G = 2_000.0
MAX_GYRO_DPS = 20_000.0
MAX_SPEED_KMH = 500.0
MAX_HEART_RATE_BPM = 300.0
MAX_RIDER_CONTACTS = 16
MAX_OCCUPANTS = 254
MAX_ACCURACY_M = 1e6


class FrameError(ValueError):
    """A refused frame. `boot` and `seq` are set if they could be read, so it can be acked."""

    def __init__(self, reason: str, boot: str | None = None, seq: int | None = None) -> None:
        super().__init__(reason)
        self.boot = boot
        self.seq = seq


def possible_fix(
    lat: float, lon: float, accuracy_m: float | None = None, heading_deg: float | None = None
) -> Fix | None:
    """The fix, unless it is off the globe or at 0,0, which receivers send when they have none."""
    if not (-90 <= lat <= 90 and -180 <= lon <= 180) or (lat == 0 and lon == 0):
        return None
    accuracy_m = accuracy_m if accuracy_m is not None and 0 < accuracy_m <= MAX_ACCURACY_M else None
    heading_deg = heading_deg % 360 if heading_deg is not None and 0 <= heading_deg <= 360 else None
    return tuple.__new__(Fix, (lat, lon, accuracy_m, heading_deg))  # half the cost of Fix(...)
