"""Skimming is only a quicker way: a detector that skims must agree with one that does not."""

import csv
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from crashcall_detection.findings import Profile
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.rules.quiet_table import QuietTable
from crashcall_detector.rules.timeline import EARLIEST_S, MARKED
from crashcall_detector.vehicles import quiet_frames
from crashcall_detector.vehicles.fleet import FORGET_AFTER_S
from crashcall_files.recordings import read_recording
from crashcall_lab.simulator import SCENARIOS, drive_along, hard_driving, simulate
from crashcall_schemas.binary import HEADER
from crashcall_schemas.block import Fix
from crashcall_schemas.codec import decode_frame, encode_frame, encode_json_frame
from crashcall_schemas.limits import MAX_TIME_S, FrameError
from crashcall_schemas.topics import FRAMES
from crashcall_store.records.moment import Moment

START_S = 1_777_887_000
UUID = "123e4567-e89b-12d3-a456-426614174000"
TOPIC = "crashcall/v1/vehicles/car-1/frames"


def sighted(buffer):
    """What a sighting is made from. Asking for it does not end a spell."""
    health = buffer.health
    return (
        *(buffer.suspect, buffer.heard, buffer.best_fix(), buffer.faults(), buffer.armed),
        *(health.learned, health.speed_kmh, health.missed_after_s, repr(buffer.timelines.all)),
    )


def told(buffer):
    """All that a stored vehicle or a crash's report is made from."""
    calibrations = buffer.calibration, buffer.fixes.points(), buffer.detector.calibration
    return (*sighted(buffer), *calibrations, buffer.frames[-5:], buffer.newest_s, held(buffer))


def agree(units, seed=0, looks=0.1):
    """Runs (profile, frames) units side by side, both ways. Returns what was skimmed and found."""
    dice, skimmed, found, now = random.Random(seed), 0, [], Moment(START_S + 1.0)
    table = QuietTable(len(units))
    plain = [FrameBuffer(profile) for profile, _ in units]
    quick = {
        str(n): SimpleNamespace(buffer=FrameBuffer(u[0]), crash=None) for n, u in enumerate(units)
    }
    for second in range(max(len(frames) for _, frames in units)):
        step_s = dice.choice([0] * 300 + [3600])
        now = Moment(now.now_s + step_s + dice.choice([1] * 9 + [0, 4]), now.stepped_s + step_s)
        due = [(n, frames[second]) for n, (_, frames) in enumerate(units) if second < len(frames)]
        taken = set()
        quiet_frames.skim([(FRAMES.of(n), f) for n, f in due], table, quick, (), now, taken)
        skimmed += len(taken)
        for place, (n, frame) in enumerate(due):
            ours, theirs = quick[str(n)].buffer, plain[n]
            try:
                expected = theirs.feed(decode_frame(frame), frame, now)
            except FrameError:
                assert place not in taken
                continue
            assert expected == (
                [] if place in taken else ours.feed(decode_frame(frame), frame, now)
            )
            # Seldom, or no spell would get long.
            if dice.random() < looks:
                assert sighted(ours) == sighted(theirs)
            if dice.random() < looks / 4:
                assert told(ours) == told(theirs)
            found += expected
    for n, theirs in enumerate(plain):
        assert told(quick[str(n)].buffer) == told(theirs)
        assert quick[str(n)].buffer.detector.flush() == theirs.detector.flush()
    return skimmed, found


def held(buffer):
    runs = buffer.detector._fusion._runs
    return [(run.blind_s, [(encode_frame(b), b.time_s) for b in run.blocks]) for run in runs]


def frames_of(blocks):
    return [encode_frame(replace(block, time_s=block.time_s + START_S)) for block in blocks]


def test_every_scenario_ends_the_same():
    units = [
        (Profile(vehicle=scenario.vehicle), frames_of(simulate(name).blocks()))
        for name, scenario in SCENARIOS.items()
    ]
    skimmed, found = agree(units)
    assert skimmed > len(units)
    assert len(found) > len(units) / 3


def test_every_recording_ends_the_same(test_data):
    folder = test_data / "recordings"
    with (folder / "index.csv").open() as index:
        units = [
            (Profile(vehicle=row["vehicle"]), frames_of(read_recording(folder / row["file"])))
            for row in csv.DictReader(index)
        ]
    skimmed, found = agree(units)
    assert skimmed
    assert found


def for_one_frame(block, dice):
    holed = block.accel_g.copy()
    holed[dice.randrange(len(holed))] = dice.choice([np.nan, 40, 0.9])
    return dice.choice(
        [
            *({"ack": True}, {"clock_unset": True}, {"airbag": True}, {"airbag": False}),
            *({"vibration": True}, {"heart_rate_bpm": 180}, {"occupants": 0}, {"occupants": 3}),
            *({"speed_kmh": None}, {"speed_kmh": 0}, {"speed_kmh": 130}, {"alarm": True}),
            *({"fix": None}, {"fix": Fix(10, 10, 900)}, {"accel_g": holed}, {"accel_g": None}),
            *({"rate_hz": 2}, {"rate_hz": 40}, {"rate_hz": 3000}, {"boot": "other"}, {"seq": 0}),
            *({"accel_g": block.accel_g[:30]}, {"time_s": block.time_s + 0.7}),
        ]
    )


def for_good(dice):
    return dice.choice(
        [
            lambda b: replace(b, time_s=b.time_s + 500),
            lambda b: replace(b, boot="again"),
            lambda b: replace(b, accel_g=b.accel_g * 9.80665),
            lambda b: replace(b, accel_g=b.accel_g[:, ::-1]),
            lambda b: replace(b, occupants=2, airbag=False, rider_contacts=2),
            lambda b: replace(b, fix=Fix(52, 1, 5)),
            lambda b: b,
        ]
    )


def garbled(blocks, dice):
    change, from_seq, frames = for_good(dice), dice.randrange(len(blocks)), []
    for block in blocks:
        block = change(block) if block.seq >= from_seq else block
        block = replace(block, time_s=block.time_s + START_S)
        if dice.random() < 0.06:
            block = replace(block, **for_one_frame(block, dice))
        frame = (encode_json_frame if dice.random() < 0.01 else encode_frame)(block)
        for _ in range(dice.choice([1] * 60 + [0, 2])):
            frames.insert(max(0, len(frames) - dice.choice([0] * 60 + [2])), frame)
    return frames


@pytest.mark.parametrize("seed", range(2))
def test_odd_frames_end_the_same(seed):
    dice = random.Random(seed)
    crash = list(drive_along([(52, 1), (52.005, 1)], crash=True))
    hard = list(hard_driving(60 / 3600, seed))
    profiles = [Profile(), Profile(), Profile(speed_limit_kmh=55), Profile(unit="phone")]
    units = [(dice.choice(profiles), garbled(blocks, dice)) for blocks in [crash, hard] * 12]
    skimmed, found = agree(units, seed)
    assert skimmed > sum(len(frames) for _, frames in units) / 5
    assert found


def odd_fixes(blocks, dice):
    """Good fixes, with stretches of the kinds that a receiver gives when it is in trouble."""
    kinds = [lambda b: b.fix] * 4 + [
        lambda _: None,
        lambda _: Fix(52.001, 1, 5),
        lambda b: b.fix._replace(accuracy_m=900),
        lambda b: b.fix._replace(lat=b.fix.lat + 0.1),
        lambda b: b.fix._replace(accuracy_m=None, heading_deg=None),
    ]
    fix_of = kinds[0]
    for block in blocks:
        fix_of = dice.choice(kinds) if dice.random() < 0.06 else fix_of
        yield replace(block, fix=fix_of(block))


def unevenly(blocks, dice):
    """As a real unit's frames are: each with its own rate and count of samples."""
    for block in blocks:
        count, rate_hz = dice.choice([98, 99, 100]), dice.uniform(99.5, 100.5)
        yield replace(block, boot=UUID, accel_g=block.accel_g[:count], rate_hz=rate_hz)


@pytest.mark.parametrize("looks", [0, 0.03, 1])
def test_long_spells_end_the_same_whatever_the_fixes(looks):
    dice = random.Random(1)
    drive = list(drive_along([(52, 1), (52.04, 1)], crash=True))
    drives = [drive, unevenly(drive, dice), *(odd_fixes(drive, dice) for _ in range(5))]
    skimmed, found = agree([(Profile(), frames_of(blocks)) for blocks in drives], looks=looks)
    assert len(drive) > MARKED
    assert skimmed > 0.85 * len(drives) * len(drive)
    assert len(found) >= len(drives)


def test_a_frame_with_any_byte_of_its_header_damaged_ends_the_same():
    dice, frames = random.Random(2), frames_of(drive_along([(52, 1), (52.005, 1)]))[:5]
    last = frames.pop()
    damaged = [last[:-6], last[:20], last + b"\0" * 6]
    for at in range(HEADER.size + 2):
        for value in (0xFF, last[at] ^ 1, dice.randrange(256)):
            damaged.append(last[:at] + bytes([value]) + last[at + 1 :])
    units = [(Profile(), [*frames, frame]) for frame in damaged]
    skimmed, _ = agree(units, looks=0)
    assert 2 * len(units) < skimmed < 3 * len(units)


@pytest.mark.parametrize("edge_s", [EARLIEST_S, MAX_TIME_S])
def test_a_clock_that_runs_over_an_edge_ends_the_same(edge_s):
    drive = list(drive_along([(52, 1), (52.005, 1)]))[:20]
    frames = [encode_frame(replace(block, time_s=edge_s - 10 + block.seq)) for block in drive]
    assert agree([(Profile(), frames)], looks=0)[0] > 5


def test_the_screen_follows_a_mount_that_sags(bench):
    for block in drive_along([(52, 1), (52.03, 1)]):
        sag = Rotation.from_euler("y", min(block.seq / 4, 15), degrees=True)
        bench.send(*frames_of([replace(block, accel_g=sag.apply(block.accel_g))]))
    fusion = bench.intake._fleet.vehicles["car-1"].buffer.detector._fusion
    assert fusion._screen.gravity[0] > 0.15


def test_a_vehicle_that_is_forgotten_leaves_nothing_to_the_next_in_its_row(bench):
    frames = frames_of(drive_along([(52, 1), (52.005, 1)]))
    bench.send(*frames[:20])
    fleet = bench.intake._fleet
    assert fleet.quiet.rows == {FRAMES.of("car-1"): 0}
    bench.wait(1)
    bench.wait(FORGET_AFTER_S + 1)
    assert not fleet.quiet.rows
    others = frames_of(drive_along([(40, 2), (40.005, 2)]))[:4]
    bench.send(*others, vehicle_id="car-2")
    assert fleet.quiet.rows == {FRAMES.of("car-2"): 0}
    assert fleet.vehicles["car-2"].buffer.frames == others


def test_a_batch_keeps_each_vehicles_order_and_counts_what_it_skims(bench):
    frames = frames_of(drive_along([(52, 1), (52.005, 1)]))
    bench.send(*frames[:3])
    first, second = (TOPIC, frames[3]), (TOPIC, frames[4])
    for batch in (
        [(TOPIC, b"\xcc"), first],
        [(TOPIC, b""), first],
        [(TOPIC[:-6] + "signals", frames[3])],
        [(TOPIC[:-6] + "signals", b"{}"), first],
    ):
        assert bench.intake.skim(batch, (), bench.now) == batch
    assert bench.intake.skim([first], {"car-1"}, bench.now) == [first]
    assert bench.intake.skim([first, second], (), bench.now) == [second]
    assert bench.intake.tally.counts["frames"] == 4
