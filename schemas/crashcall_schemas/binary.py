"""The binary frame: a fixed header, the boot id, then 16-bit samples.

docs/reference/messages.md gives the layout.
"""

import math
import struct

import numpy as np

from crashcall_schemas import limits
from crashcall_schemas.block import Block, Fix, Samples
from crashcall_schemas.limits import FrameError

MAGIC = 0xCC  # no JSON text starts with this byte
VERSION = 1

HEADER = struct.Struct("<BBBBQddHHBBfiiffBBB")
_ACK, _HOLES, _AIRBAG_KNOWN, _AIRBAG, _VIBRATION_KNOWN, _VIBRATION = 1, 2, 4, 8, 16, 32
_CLOCK_UNSET = 64
_NO_COUNT = 255
_NO_SAMPLE = -32768
INT16 = np.dtype("<i2")
_DEGREE = 1e7
MAX_LAT, MAX_LON = round(90 * _DEGREE), round(180 * _DEGREE)

# One count is the base step times a power of two, so loud frames lose resolution, not range.
ACCEL_STEPS_G = tuple(np.float32(0.001 * 2**shift) for shift in range(7))
_GYRO_STEPS_DPS = tuple(np.float32(0.1 * 2**shift) for shift in range(4))


def is_binary(payload: bytes) -> bool:
    return bool(payload) and payload[0] == MAGIC


def encode(block: Block) -> bytes:
    accel, accel_shift, accel_holes = _pack(block.accel_g, ACCEL_STEPS_G, limits.MAX_ACCEL_G)
    gyro, gyro_shift, gyro_holes = _pack(block.gyro_dps, _GYRO_STEPS_DPS, limits.MAX_GYRO_DPS)
    flags = (
        _ACK * block.ack | _CLOCK_UNSET * block.clock_unset | _HOLES * (accel_holes or gyro_holes)
    )
    if block.airbag is not None:
        flags |= _AIRBAG_KNOWN | _AIRBAG * bool(block.airbag)
    if block.vibration is not None:
        flags |= _VIBRATION_KNOWN | _VIBRATION * bool(block.vibration)
    boot = block.boot.encode()
    fix = block.fix and limits.possible_fix(*block.fix)
    lat, lon, accuracy_m, heading_deg = fix or (0, 0, None, None)
    header = HEADER.pack(
        *(MAGIC, VERSION, flags, len(boot), block.seq, block.time_s, block.rate_hz or 0),
        *(len(accel) // 6, len(gyro) // 6, accel_shift, gyro_shift, _float(block.speed_kmh)),
        *(round(lat * _DEGREE), round(lon * _DEGREE), _float(accuracy_m), _float(heading_deg)),
        *map(_count, (block.heart_rate_bpm, block.rider_contacts, block.occupants)),
    )
    return header + boot + accel + gyro


def decode(payload: bytes) -> Block:
    if len(payload) > 1 and payload[1] != VERSION:
        raise FrameError(f"unknown frame version {payload[1]}; this server reads version {VERSION}")
    if len(payload) < HEADER.size:
        raise FrameError(f"a binary frame has at least {HEADER.size} bytes, not {len(payload)}")
    (
        _, _, flags, boot_size, seq, time_s, rate_hz, n_accel, n_gyro, accel_shift, gyro_shift,
        speed_kmh, lat, lon, accuracy_m, heading_deg, heart_rate_bpm, contacts, occupants,
    ) = HEADER.unpack_from(payload)  # fmt: skip
    start = HEADER.size + boot_size
    boot = payload[HEADER.size : start].decode("utf-8", "replace")
    if not 0 < len(boot) <= limits.MAX_BOOT_CHARS or seq > limits.MAX_SEQ:
        raise FrameError(f"boot must be 1 to {limits.MAX_BOOT_CHARS} characters, seq under 2^63")
    if len(payload) != (size := start + 6 * (n_accel + n_gyro)):
        raise FrameError(f"the header describes {size} bytes, not {len(payload)}", boot, seq)
    if n_accel > limits.MAX_SAMPLES or n_gyro > limits.MAX_SAMPLES:
        raise FrameError(f"more than {limits.MAX_SAMPLES} samples", boot, seq)
    if not 0 <= time_s < limits.MAX_TIME_S:
        raise FrameError("time: must be between the years 1970 and 2242", boot, seq)
    if accel_shift >= len(ACCEL_STEPS_G) or gyro_shift >= len(_GYRO_STEPS_DPS):
        raise FrameError("the samples' scale is out of range", boot, seq)
    if not limits.MIN_RATE_HZ <= rate_hz <= limits.MAX_RATE_HZ:
        if n_accel or n_gyro:
            raise FrameError("rate_hz: samples need a rate from 0.1 to 100000", boot, seq)
        rate_hz = None
    elif n_accel > limits.MAX_FRAME_S * rate_hz:
        raise FrameError(f"the samples span more than {limits.MAX_FRAME_S} s", boot, seq)
    block = Block(
        boot,
        seq,
        time_s,
        rate_hz,
        None,
        None,
        speed_kmh if 0 <= speed_kmh <= limits.MAX_SPEED_KMH else None,
        fix_of(lat, lon, accuracy_m, heading_deg),
        flags & _AIRBAG != 0 if flags & _AIRBAG_KNOWN else None,
        flags & _VIBRATION != 0 if flags & _VIBRATION_KNOWN else None,
        None if heart_rate_bpm == _NO_COUNT else heart_rate_bpm,
        contacts if contacts <= limits.MAX_RIDER_CONTACTS else None,
        None if occupants == _NO_COUNT else occupants,
        flags & _ACK != 0,
        flags & _CLOCK_UNSET != 0,
    )
    samples = _unpack(payload, start, n_accel + n_gyro)
    block.accel_g = samples[:n_accel] * ACCEL_STEPS_G[accel_shift] if n_accel else None
    block.gyro_dps = samples[n_accel:] * _GYRO_STEPS_DPS[gyro_shift] if n_gyro else None
    return block


def fix_of(lat: float, lon: float, accuracy_m: float, heading_deg: float) -> Fix | None:
    return limits.possible_fix(lat / _DEGREE, lon / _DEGREE, accuracy_m, heading_deg)


def has_holes(payload: bytes) -> bool:
    return bool(payload[2] & _HOLES)


def _unpack(payload: bytes, start: int, rows: int) -> Samples:
    counts = np.ndarray((rows, 3), INT16, payload, start)
    samples = counts.astype(np.float32)
    if has_holes(payload):
        samples[counts == _NO_SAMPLE] = np.nan
    return samples


def _pack(
    samples: Samples | None, steps: tuple[np.float32, ...], limit: float
) -> tuple[bytes, int, bool]:
    """The samples' bytes, the shift that fits them, and whether any is unknown."""
    if samples is None:
        return b"", 0, False
    known = np.abs(samples) <= limit
    peak = np.abs(samples).max(where=known, initial=0)
    shift = next(shift for shift, step in enumerate(steps) if peak <= 32767 * step)
    counts = np.where(known, np.rint(samples / steps[shift]), _NO_SAMPLE)
    return counts.astype(INT16).tobytes(), shift, not known.all()


def _float(value: float | None) -> float:
    return value if value is not None and abs(value) < 1e30 else math.nan


def _count(value: float | None) -> int:
    return round(value) if value is not None and 0 <= value < _NO_COUNT - 0.5 else _NO_COUNT
