"""How frames are cut, repeated, ordered and timed must not change a verdict."""

import pickle
from dataclasses import replace
from functools import cache
from itertools import chain, zip_longest

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crashcall_detection.detector import LEAD_IN_S, Calibration, Detector
from crashcall_detection.findings import Profile, Verdict
from crashcall_lab.simulator import SCENARIOS, Sensor, hard_driving, simulate
from crashcall_schemas.block import Block
from crashcall_schemas.events import SEVERITY_RANK
from tests.detection.judging import (
    crashes,
    drive,
    findings,
    frames,
    gist,
    level,
    shifted,
    with_pulse,
)

NAMES = [name for name in SCENARIOS if not name.startswith("thesis")] + ["thesis-slide"]
names = st.sampled_from(NAMES)


@cache
def case(name):
    run = simulate(name, 3, Sensor())
    return run, run.truth.vehicle, crashes(run.blocks(), run.truth.vehicle)


def assert_same(verdicts, expected, within_s=0.0, within_kmh=0.5):
    assert gist(verdicts) == gist(expected)
    for verdict, other in zip(verdicts, expected, strict=True):
        assert abs(verdict.impact_s - other.impact_s) <= within_s + 1e-9
        assert verdict.delta_v_kmh == pytest.approx(other.delta_v_kmh, abs=within_kmh)


@given(names, st.sampled_from([0.07, 0.25, 0.5, 0.73, 1.3, 2.0]))
def test_frame_size_does_not_change_the_verdict(name, frame_s):
    run, vehicle, expected = case(name)
    assert_same(crashes(run.blocks(frame_s), vehicle), expected, within_s=0.03)


@pytest.mark.parametrize("frame_s", [0.01, 100])
@pytest.mark.parametrize("name", ["left-severe", "rear-moderate", "airbag", "rollover-onto-roof"])
def test_frames_of_one_sample_or_of_a_whole_drive_give_the_verdict_too(name, frame_s):
    run, vehicle, expected = case(name)
    assert_same(crashes(run.blocks(frame_s), vehicle, forward="+x"), expected, within_s=0.03)


@given(names, st.randoms(use_true_random=False))
def test_duplicates_change_nothing(name, random):
    run, vehicle, _ = case(name)
    blocks = list(run.blocks())
    echoed = [b for n, block in enumerate(blocks) for b in (block, random.choice(blocks[: n + 1]))]
    assert findings(echoed * 3, Profile(vehicle)) == findings(blocks, Profile(vehicle))


@given(names, st.integers(0, 1000), st.sampled_from([0.2, 1.0]))
def test_modest_reordering_does_not_change_the_verdict(name, seed, frame_s):
    run, vehicle, expected = case(name)
    rng = np.random.default_rng(seed)
    blocks = sorted(run.blocks(frame_s), key=lambda block: block.seq + rng.uniform(0, 3))
    assert_same(crashes(blocks, vehicle), expected, within_s=0.15)


@given(names, st.integers(-3, 4), st.sampled_from([-86400, -3, -0.6, 0.4, 2, 30, 1e9]))
def test_a_clock_that_jumps_does_not_change_the_verdict(name, after_impact_s, jump_s):
    run, vehicle, expected = case(name)
    blocks = list(run.blocks(start_s=1e6))
    at = max(1, int(run.truth.impact_s or run.duration_s / 2) + after_impact_s)
    assert gist(crashes(blocks[:at] + shifted(blocks[at:], jump_s), vehicle)) == gist(expected)


@pytest.mark.parametrize("jump_s", [-3600, 0.5, 3600])
def test_a_clock_that_jumps_inside_the_pulse_leaves_it_whole(jump_s):
    blocks = shifted(frames(drive(60).cruise(3.95).hit(40).cruise(3)), 1e6)
    [verdict] = crashes(blocks[:4] + shifted(blocks[4:], jump_s))
    assert verdict.delta_v_kmh == pytest.approx(40, abs=1)


@given(st.integers(0, 1000), st.sampled_from(["car", "motorcycle"]))
@settings(max_examples=15)
def test_no_gap_makes_a_crash(seed, vehicle):
    rng = np.random.default_rng(seed)
    blocks = list(hard_driving(0.08, seed, vehicle))
    kept = np.repeat(rng.random(len(blocks)) < 0.6, rng.integers(1, 8, len(blocks)))
    lost = [block for block, keep in zip(blocks, kept, strict=False) if keep]
    stalled = [replace(block, seq=seq) for seq, block in enumerate(lost)]
    no_samples = [replace(block, accel_g=None, gyro_dps=None) for block in stalled]
    for gapped in (lost, stalled, no_samples):
        assert all(verdict.severity == "minor" for verdict in crashes(gapped, vehicle))


@pytest.mark.parametrize("name", NAMES)
def test_a_crash_keeps_its_time_and_never_loses_severity(name):
    run, vehicle, expected = case(name)
    told = findings(run.blocks(0.25), Profile(vehicle))
    assert len({verdict.impact_s for verdict in told}) == len(expected)
    ranks = [SEVERITY_RANK[verdict.severity] for verdict in told]
    assert ranks == sorted(ranks)


def as_stored(blocks, vehicle):
    """After each watched block: what a server would hold, and how many blocks have come."""
    detector, stored, calibration = Detector(Profile(vehicle)), [], None
    for count, block in enumerate(blocks, 1):
        was_watching = detector.watching
        detector.feed(block)
        if detector.watching and not was_watching:
            calibration = Calibration.from_json(detector.calibration.to_json())
            stored = [b for b in blocks[: count - 1] if b.end_s > block.time_s - LEAD_IN_S]
        if detector.watching or was_watching:
            stored = [*stored, block]
            yield calibration, stored, count


@pytest.mark.parametrize("name", NAMES)
def test_a_fresh_detector_reaches_the_same_verdict_from_what_was_stored(name):
    run, vehicle, _ = case(name)
    blocks = list(run.blocks())
    for calibration, stored, count in list(as_stored(blocks, vehicle))[::2]:
        whole = [v for v in crashes(blocks[:count], vehicle) if v.impact_s > stored[0].time_s]
        assert_same(crashes(stored, vehicle, calibration), whole)


@pytest.mark.parametrize("name", NAMES)
def test_the_watched_frames_and_their_lead_in_are_enough(name):
    run, vehicle, expected = case(name)
    blocks = list(run.blocks())
    sent = {block.seq for _, stored, _ in as_stored(blocks, vehicle) for block in stored}
    triggered = [b if b.seq in sent else replace(b, accel_g=None, gyro_dps=None) for b in blocks]
    # Gravity is learned from the lead-in alone, so delta-V may differ a little more.
    assert_same(crashes(triggered, vehicle), expected, within_s=0.03, within_kmh=1)


@pytest.mark.parametrize("name", [name for name in NAMES if SCENARIOS[name].expect == "none"])
def test_a_link_that_drops_at_any_moment_of_a_nuisance_raises_nothing(name):
    run, vehicle, _ = case(name)
    for calibration, stored, _ in as_stored(list(run.blocks(0.5)), vehicle):
        assert crashes(stored, vehicle, calibration) == [], stored[-1].end_s


@pytest.mark.parametrize("name", ["front-severe", "rear-moderate", "rollover-onto-side", "ditch"])
def test_an_old_crash_is_judged_when_it_arrives_among_newer_frames(name):
    run, vehicle, expected = case(name)
    blocks = list(run.blocks())
    split = int(run.truth.impact_s - LEAD_IN_S)
    live = shifted(frames(drive().cruise(60)), 600, 600)
    woven = chain(*zip_longest(blocks[split:] + blocks[:split], live[10:]))
    assert_same(crashes(live[:10] + [b for b in woven if b], vehicle), expected, within_s=0.03)


def test_a_crash_is_settled_when_the_unit_comes_back_with_a_new_boot():
    before = frames(drive(60).cruise(4).hit(10).cruise(0.8))
    detector = Detector(Profile())
    after = shifted(frames(drive().cruise(10)), 40, boot="again")
    told = [verdict for block in before + after for verdict in detector.feed(block)]
    assert gist(told) == [("moderate", "front", False)]
    assert not detector.watching


def test_a_unit_that_reuses_its_numbers_does_not_lose_a_crash():
    quiet, crash = frames(drive(50).cruise(10)), frames(drive(50).cruise(4).hit(40).cruise(2))
    assert len(crashes(quiet + shifted(crash, 100))) == 1
    assert len(crashes([replace(block, seq=0) for block in crash])) == 1


@pytest.mark.parametrize("at", [0, 30, 90])
def test_a_single_frame_is_enough(at):
    block = Block("b", 42, 1e9, 100, with_pulse(level(1), at, 50), speed_kmh=57)
    [verdict] = Detector(Profile()).feed(block)
    assert (verdict.severity, verdict.direction) == ("severe", "front")
    assert verdict.delta_v_kmh == pytest.approx(50, abs=0.5)


def test_a_frame_that_ends_inside_the_pulse_gives_a_lower_bound_and_then_the_whole():
    first, last = findings(frames(drive(80).cruise(3.94).hit(70).cruise(2)))
    assert (first.severity, first.lower_bound, last.lower_bound) == ("severe", True, False)
    assert first.impact_s == last.impact_s
    assert first.delta_v_kmh < last.delta_v_kmh == pytest.approx(70, abs=1)


def test_unknown_samples_are_bridged():
    accel_g = with_pulse(level(2), 150, 50)
    accel_g[[3, 40, 41, 153]] = accel_g[60:90, 2] = accel_g[157, 0] = np.nan
    [verdict] = crashes([Block("b", 0, 0, 100, accel_g)])
    assert verdict.delta_v_kmh == pytest.approx(50, abs=2)


def test_memory_is_bounded_while_quiet_and_while_watching():
    rattling = drive(50).cruise(2)
    for _ in range(100):
        rattling.fly(0.3).land(10, 0.02).cruise(1.5)
    for blocks, limit in ((frames(drive(50).cruise(200)), 15_000), (frames(rattling), 100_000)):
        detector = Detector(Profile())
        for block in blocks:
            detector.feed(block)
        assert len(pickle.dumps(detector)) < limit


@st.composite
def odd_blocks(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    blocks, time_s = [], 0.0
    for seq in range(draw(st.integers(1, 12))):
        rate_hz = float(rng.choice([0.1, 1, 10, 33.3, 100, 100, 100, 1000, 100_000]))
        count = int(rng.choice([0, 1, 2, 7, 100, 300]))
        rest = rng.choice([[0, 0, 1], [0, 0, 1], [0, 0, 0], [0, 1, 0], [-3, 0, 1], [16, 16, 16]])
        accel_g = rng.normal(rest, rng.choice([0, 0.05, 1, 20, 600]), (count, 3)).astype("f4")
        accel_g[rng.random((count, 3)) < rng.choice([0, 0, 0.3, 1])] = np.nan
        block = Block(rng.choice(["a", "a", "a", "b"]), seq + int(rng.choice([0, 0, 0, 2])), time_s)
        block.rate_hz, block.accel_g = rate_hz, accel_g if rng.random() < 0.85 else None
        block.gyro_dps = rng.choice([None, 1]) and accel_g[: rng.choice([1, 300])] * 10
        block.speed_kmh, block.airbag = rng.choice([None, 0, 90]), rng.choice([None, False, True])
        block.heart_rate_bpm, block.vibration = rng.choice([None, 0, 190]), rng.random() < 0.2
        block.rider_contacts, block.occupants = rng.choice([None, 0, 4], 2)
        blocks.append(block)
        time_s = block.end_s + float(rng.choice([0, 0, 0, 1, -5, 1000]))
    return blocks


@given(odd_blocks(), st.sampled_from(["car", "motorcycle"]))
@settings(max_examples=120)
@pytest.mark.filterwarnings("error")
def test_no_input_breaks_the_detector(blocks, vehicle):
    detector = Detector(Profile(vehicle, speed_limit_kmh=50))
    found = [found for block in blocks for found in detector.feed(block)] + detector.flush()
    assert not detector.watching
    assert Calibration.from_json(detector.calibration.to_json()) == detector.calibration
    for verdict in (v for v in found if isinstance(v, Verdict)):
        numbers = [verdict.impact_s, verdict.decided_s, verdict.delta_v_kmh, verdict.peak_g]
        assert all(type(n) is float and np.isfinite(n) for n in numbers if n is not None)
        assert verdict.reasons
