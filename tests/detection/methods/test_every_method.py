import gc
import tracemalloc
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crashcall_detection.findings import Profile
from crashcall_detection.methods import METHODS
from crashcall_lab.offline import Findings
from crashcall_schemas.block import Block, Fix
from crashcall_schemas.registry import Algorithm
from tests.detection.methods.drives import blocks, crashes, level

every_method = pytest.mark.parametrize("name", METHODS)


def wreck(size):
    """Enough of everything for each method to fire, at 4 s."""
    samples = level(12, 200)
    samples += np.random.default_rng(1).normal(0, 0.03, samples.shape)
    samples[800:820, 0] -= 30
    samples[820:, 1:3] += (1, -1)
    return blocks(
        samples,
        200,
        size,
        speed_kmh=lambda t: 60.0 * (t < 4),
        fix=lambda t: Fix(42.5 + 1.5e-4 * min(t, 4), 1.5),
        airbag=lambda t: t >= 4,
        vibration=lambda t: 4 <= t < 5.5,
        heart_rate_bpm=180,
        rider_contacts=4,
    )


def test_every_published_algorithm_is_in_the_table():
    assert {"fusion", *METHODS} == set(get_args(Algorithm))


@every_method
@settings(max_examples=10)
@given(size=st.integers(5, 200))
def test_frame_size_does_not_change_the_verdict(name, size):
    (expected,), (crash,) = crashes(name, wreck(200)), crashes(name, wreck(size))
    # A slow reading is only known to have been taken within its frame.
    slack_s = 1 if name in ("vitals", "obd", "rollover") else 1e-9
    assert crash.severity == expected.severity
    assert crash.impact_s == pytest.approx(expected.impact_s, abs=slack_s)
    assert crash.decided_s == pytest.approx(expected.decided_s, abs=2 * slack_s)


@every_method
def test_a_unix_clock_gives_the_same_crash(name):
    later = [replace(block, time_s=block.time_s + 1.8e9) for block in wreck(200)]
    (expected,), (crash,) = crashes(name, wreck(200)), crashes(name, later)
    assert crash.decided_s - 1.8e9 == pytest.approx(expected.decided_s, abs=0.006)


@every_method
@pytest.mark.filterwarnings("error")
def test_missing_and_unknown_readings_are_no_crash(name):
    unknown = np.full((100, 3), np.nan, np.float32)
    drive = [
        Block("test", 0, 0),
        Block("test", 1, 1, 100, unknown, unknown),
        Block("test", 2, 2, 100, None, np.zeros((100, 3), np.float32)),
        Block("test", 3, 3, 100, level(1)[:, :3], unknown[:7]),
        Block("test", 4, 4, 100, unknown[:0]),
    ]
    assert crashes(name, drive) == []


@every_method
def test_memory_does_not_grow_with_the_drive(name):
    method, drive = METHODS[name](Profile()), list(wreck(200))

    def held_after(laps):
        for lap in laps:
            for block in drive:
                method.feed(replace(block, time_s=block.time_s + 12 * lap))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_after(range(10)), held_after(range(10, 70))
    finally:
        tracemalloc.stop()
    assert late - early < 10_000


@every_method
def test_beside_fusion_a_method_never_lowers_a_crash_or_empties_the_car(name):
    def verdicts(*algorithms):
        findings = Findings(Profile(algorithms=algorithms))
        findings.read(replace(b, heart_rate_bpm=80 * (b.time_s < 4)) for b in wreck(200))
        return [(crash.severity, crash.delta_v_kmh, crash.occupants) for crash in findings.crashes]

    assert verdicts("fusion", name) == verdicts("fusion") != []
