import csv
from dataclasses import replace
from itertools import pairwise

import pytest

from crashcall_detection.detector import LEAD_IN_S, Detector
from crashcall_detection.findings import Profile, Verdict
from crashcall_files.recordings import read_recording
from crashcall_gateway.frames.framing import FrameSelector
from crashcall_gateway.frames.mixer import Mixer
from crashcall_gateway.sensors.reading import Reading, slow
from crashcall_lab.benchmarks import uplink
from crashcall_schemas.codec import decode_frame, encode_frame
from tests.gateway.drives import HERE, NOW_S, drive


def sent_at(runs, mode):
    """Each frame, with the time into the drive at which it was handed to the uplink."""
    selector = FrameSelector(Detector(Profile()), mode, heartbeat_s=10)
    return [(run.end_s - NOW_S, frame) for run in runs for frame in selector.feed(run)[0]]


def crashes(blocks, profile):
    detector = Detector(profile)
    findings = [found for block in blocks for found in detector.feed(block)] + detector.flush()
    return list(
        {found.impact_s: found for found in findings if isinstance(found, Verdict)}.values()
    )


def test_a_quiet_drive_streams_in_whole_seconds_and_none_is_kept():
    frames = [frame for _, frame in sent_at(drive(5), "stream")]
    assert [(f.seq, len(f.accel_g), f.ack) for f in frames] == [(n, 100, False) for n in range(5)]


def test_a_quiet_drive_triggers_only_heartbeats_with_the_position():
    frames = [frame for _, frame in sent_at(drive(40), "triggered")]
    assert [round(frame.time_s - NOW_S) for frame in frames] == [0, 10, 20, 30]
    assert {(frame.accel_g, frame.fix, frame.speed_kmh) for frame in frames} == {(None, HERE, 50)}


@pytest.mark.parametrize("mode", ["stream", "triggered"])
def test_a_jolt_is_sent_at_once_with_its_lead_in(mode):
    kept = [(at_s, frame) for at_s, frame in sent_at(drive(25, 20.2), mode) if frame.ack]
    with_samples = [frame for _, frame in kept if frame.accel_g is not None]

    assert kept[0][0] == pytest.approx(20.25)
    assert with_samples[0].time_s <= NOW_S + 20.2 - LEAD_IN_S
    assert all(b.time_s == pytest.approx(a.end_s, abs=1e-3) for a, b in pairwise(with_samples))
    assert any(at_s < 20.36 and frame.end_s > NOW_S + 20.32 for at_s, frame in kept)


def test_triggered_frames_never_step_back_in_number_or_time():
    frames = [frame for _, frame in sent_at(drive(60, 21.5), "triggered")]
    assert [frame.seq for frame in frames] == list(range(len(frames)))
    assert all(a.time_s < b.time_s for a, b in pairwise(frames))


def test_a_crash_that_silences_the_motion_sensor_is_still_decided():
    selector = FrameSelector(Detector(Profile()), "triggered", heartbeat_s=10)
    after = [replace(slow(speed_kmh=0), time_s=NOW_S + 9 + n / 4) for n in range(60)]
    runs = [*drive(8.15, 8, delta_v_kmh=15), *after]

    verdicts = [found for run in runs for found in selector.feed(run)[1]]

    assert verdicts[-1].severity == "moderate"
    assert not selector.detector.watching


def test_each_slow_reading_goes_once_and_the_wheels_speed_beats_the_satellites():
    mixer, runs = Mixer(), (replace(run, speed_kmh=None, fix=None) for run in drive(1))
    mixer.add("obd", Reading(slow(speed_kmh=0)), 0)
    mixer.add("position", Reading(slow(speed_kmh=50, fix=HERE)), 0.1)
    first, second = (mixer.add("motion", Reading(next(runs)), 0.2) for _ in range(2))
    mixer.add("position", Reading(slow(speed_kmh=3)), 5)

    assert (first.speed_kmh, first.fix, second.speed_kmh, second.fix) == (0, HERE, None, None)
    assert mixer.without_motion(5).speed_kmh == 3


def test_both_modes_give_the_offline_verdicts_on_every_shared_recording(test_data):
    folder = test_data / "recordings"
    with (folder / "index.csv").open() as index:
        rows = list(csv.DictReader(index))
    assert rows
    for row in rows:
        blocks, profile = list(read_recording(folder / row["file"])), Profile(row["vehicle"])
        offline = crashes(blocks, profile)
        for mode in ("stream", "triggered"):
            frames = uplink.frames_sent(blocks, mode, profile)
            live = crashes((decode_frame(encode_frame(frame)) for frame in frames), profile)
            assert gist(live) == gist(offline), (row["file"], mode)


def gist(verdicts):
    return [
        (
            pytest.approx(each.impact_s, abs=0.1),
            each.severity,
            each.direction,
            each.delta_v_kmh and pytest.approx(each.delta_v_kmh, abs=1),
        )
        for each in verdicts
    ]


def test_both_modes_keep_within_their_data_on_the_rough_roads(test_data):
    files = sorted((test_data / "recordings/drives").glob("rough-*.csv"))
    stream, triggered = (uplink.measure(files, mode) for mode in ("stream", "triggered"))
    assert stream.mqtt_bytes / stream.seconds <= 1500
    assert triggered.mqtt_bytes / triggered.seconds * 8 * 3600 <= 5e6
