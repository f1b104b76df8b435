"""Short ways to run a detector and to make its input."""

from dataclasses import replace

import numpy as np

from crashcall_detection.detector import Detector
from crashcall_detection.findings import KMH_PER_G_S, Profile, Verdict
from crashcall_lab.simulator import Drive, Sensor, record
from crashcall_schemas.block import Block


def findings(blocks, profile=None, calibration=None):
    detector = Detector(profile or Profile(), calibration)
    return [found for block in blocks for found in detector.feed(block)] + detector.flush()


def crashes(blocks, vehicle="car", calibration=None, **settings):
    """Each crash in its final state."""
    found = findings(blocks, Profile(vehicle, **settings), calibration)
    return list({v.impact_s: v for v in found if isinstance(v, Verdict)}.values())


def gist(verdicts):
    return [(v.severity, v.direction, v.rollover) for v in verdicts]


def drive(speed_kmh=0.0, vehicle="car", seed=0):
    return Drive(np.random.default_rng(seed), vehicle, speed_kmh)


def frames(script, frame_s=1.0, **sensor):
    return list(record(script, Sensor(**sensor)).blocks(frame_s))


def level(duration_s, rate_hz=100):
    return np.tile(np.float32([0, 0, 1]), (round(duration_s * rate_hz), 1))


def with_pulse(accel_g, at, delta_v_kmh, samples=10):
    """A frontal half sine at 100 Hz."""
    shape = np.sin(np.pi * (np.arange(samples) + 0.5) / samples)
    accel_g[at : at + samples, 0] -= shape * delta_v_kmh * 100 / shape.sum() / KMH_PER_G_S
    return accel_g


def slow_readings(**columns):
    """A block a second, with no samples."""
    rows = zip(*columns.values(), strict=True)
    return [Block("b", n, n, **dict(zip(columns, row, strict=True))) for n, row in enumerate(rows)]


def shifted(blocks, by_s=0.0, by_seq=0, **changes):
    return [replace(b, time_s=b.time_s + by_s, seq=b.seq + by_seq, **changes) for b in blocks]


def check(verdicts, expect, impact_s=None, delta_v_kmh=None, direction=None):
    """The meaning of a row of a recordings index."""
    if expect in ("none", "minor"):
        assert {v.severity for v in verdicts} <= ({"minor"} if expect == "minor" else set())
        return
    [verdict] = verdicts
    assert abs(verdict.impact_s - impact_s) <= 2
    assert expect == "crash" or verdict.severity == "severe"
    if delta_v_kmh:
        assert abs(verdict.delta_v_kmh - delta_v_kmh) <= max(2, delta_v_kmh / 10)
    if direction:
        assert verdict.direction == direction
