"""Frames as another maker's unit would print them, built without any of our code."""

import math
import time
from datetime import UTC, datetime

SITE = {"lat": 42.5063, "lon": 1.5218, "accuracy_m": 5, "heading_deg": 80}
IMPACT_S = 6.3


def iso(unix_s):
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds")


def drive(delta_v_kmh=0, *, seconds=14, start_s=None, boot="7f3a", fix=SITE, impact_s=IMPACT_S):
    """A second a frame at 100 Hz. With a delta-V, a frontal half-sine of 100 ms stops the car."""
    start_s = int(time.time()) - seconds if start_s is None else start_s
    peak_g = delta_v_kmh / 3.6 / 9.80665 / 0.1 * math.pi / 2

    def sample(t):
        phase = (t - impact_s) / 0.1
        pulse = -peak_g * math.sin(math.pi * phase) if 0 <= phase <= 1 else 0
        return [round(pulse, 3), 0.0, round(1 + 0.02 * math.sin(t * 70), 3)]

    return [
        {
            "boot": boot,
            "seq": seq,
            "time": iso(start_s + seq),
            "rate_hz": 100,
            "accel_g": [sample(seq + i / 100) for i in range(100)],
            "speed_kmh": (delta_v_kmh if seq + 1 <= impact_s else 0) if delta_v_kmh else 50,
            "fix": fix,
        }
        for seq in range(seconds)
    ]


def flood():
    """Several times a unit's share of the detector's time: the nulls force the slow decoder."""
    samples = [[0, None, 1]] * 10_000
    heavy = drive()[0] | {"boot": "flood", "rate_hz": 10_000, "accel_g": samples}
    return [heavy | {"seq": seq, "gyro_dps": samples[:7000]} for seq in range(100)]


def send(listener, vehicle_id, frames):
    for frame in frames:
        listener.publish(f"vehicles/{vehicle_id}/frames", frame)
