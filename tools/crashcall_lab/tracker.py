"""A stand-in for a Teltonika tracker: the Codec 8 Extended bytes that one would send."""

import math
import struct
from collections.abc import Mapping, Sequence

from crashcall_detection.findings import KMH_PER_G_S
from crashcall_ingress.protocols.teltonika import CRASH, IGNITION, TRACE
from crashcall_ingress.protocols.teltonika_wire import crc16

_RANGE_MG = 8000
_PULSE_S = 0.12


def record(
    time_s: float,
    position: tuple[float, float],
    speed_kmh: float,
    *,
    event: int = 0,
    flags: Mapping[int, int] | None = None,
    trace_mg: Sequence[Sequence[int]] = (),
    satellites: int = 12,
) -> bytes:
    """`flags` are its one-byte elements. The ignition is on unless they say otherwise."""
    lat_e7, lon_e7 = (round(degrees * 1e7) for degrees in position)
    flags = {IGNITION: 1, **(flags or {})}
    trace = b"".join(struct.pack(">hhh", *sample) for sample in trace_mg)
    return b"".join(
        [
            struct.pack(">QBii", round(time_s * 1000), bool(event), lon_e7, lat_e7),
            struct.pack(">hHBH", 100, 0, satellites, round(speed_kmh)),
            struct.pack(">HHH", event, len(flags) + bool(trace), len(flags)),
            *(struct.pack(">HB", *element) for element in flags.items()),
            struct.pack(">HHHH", 0, 0, 0, bool(trace)),
            struct.pack(">HH", TRACE, len(trace)) + trace if trace else b"",
        ]
    )


def trace_records(
    time_s: float, position: tuple[float, float], speed_kmh: float, rest_mg: int = 1000
) -> list[bytes]:
    """Four seconds at 100 Hz around a wall that takes all of the speed, as far as 8 g shows it."""
    peak_mg = 1000 * speed_kmh / KMH_PER_G_S / _PULSE_S * math.pi / 2

    def sample(at_s: float) -> tuple[int, int, int]:
        pulse_mg = peak_mg * math.sin(math.pi * at_s / _PULSE_S) if 0 < at_s < _PULSE_S else 0
        return min(round(pulse_mg), _RANGE_MG), 0, rest_mg + round(20 * math.sin(at_s * 70))

    return [
        record(
            time_s + start_s,
            position,
            speed_kmh if start_s < 0 else 0,
            event=CRASH,
            flags={CRASH: 5},
            trace_mg=[sample(start_s + i / 100) for i in range(100)],
        )
        for start_s in (-2.05, -1.05, -0.05, 0.95)
    ]


def greeting(imei: str) -> bytes:
    return len(imei).to_bytes(2) + imei.encode()


def data_of(records: Sequence[bytes]) -> bytes:
    return bytes([0x8E, len(records)]) + b"".join(records) + bytes([len(records)])


def tcp_packet(data: bytes) -> bytes:
    return bytes(4) + len(data).to_bytes(4) + data + crc16(data).to_bytes(4)


def udp_packet(imei: str, data: bytes) -> bytes:
    rest = b"\xca\xfe\x01\x07" + greeting(imei) + data
    return len(rest).to_bytes(2) + rest
