import csv
from dataclasses import replace

import numpy as np
import pytest

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile
from crashcall_files.recordings import read_recording
from crashcall_lab.evaluation.index import read_index
from crashcall_lab.evaluation.scores import Comparison
from tests.detection.judging import check, crashes


@pytest.fixture(scope="module")
def rows(test_data):
    folder = test_data / "recordings"
    with (folder / "index.csv").open() as index:
        scored = [row for row in csv.DictReader(index) if row["expect"] != "either"]
    return [row | {"blocks": list(read_recording(folder / row["file"]))} for row in scored]


def number(cell):
    return float(cell) if cell else None


def test_every_row_of_the_index_holds(rows):
    for row in rows:
        verdicts, impact_s = crashes(row["blocks"], row["vehicle"]), number(row["impact_s"])
        print(row["file"], verdicts)
        check(verdicts, row["expect"], impact_s, number(row["delta_v_kmh"]), row["direction"])
        if row["expect"] == "severe":
            assert verdicts[0].decided_s - impact_s <= 0.5
            assert verdicts[0].clipped == ("clipped" in row["file"])


def turned(block):
    rotation, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)).astype(np.float32))
    accel_g = None if block.accel_g is None else block.accel_g @ rotation
    return replace(block, accel_g=accel_g, gyro_dps=None)


@pytest.mark.parametrize("change", [turned, lambda block: replace(block, speed_kmh=None)])
def test_the_recordings_hold_when_turned_or_without_speed(rows, change):
    for row in rows:
        verdicts = crashes(map(change, row["blocks"]), row["vehicle"])
        print(row["file"], verdicts)
        check(verdicts, row["expect"], number(row["impact_s"]))


def test_a_link_lost_at_any_point_of_a_drop_raises_nothing(rows):
    for row in (row for row in rows if row["file"].startswith("drops/")):
        for count in range(1, len(row["blocks"])):
            assert crashes(row["blocks"][:count]) == [], (row["file"], count)


def test_rough_roads_are_hardly_ever_watched(rows):
    watched = []
    for row in (row for row in rows if row["file"].startswith("drives/")):
        detector = Detector(Profile())
        watched += [bool(detector.feed(block)) or detector.watching for block in row["blocks"]]
    assert len(watched) > 1500
    assert np.mean(watched) < 0.01


def test_the_field_logs_give_every_crash_and_no_alarm(test_data):
    """Of the hours of uneventful roads and daily life, every 20th file is enough here."""
    drives = [d for d in read_index(test_data / "field/index.csv") if d.expect != "either"]
    long = ("pocket", "umafall", "tartu", "twowheeler", "qrowd", "breakers")
    comparison = Comparison(["fusion"])
    for number, drive in enumerate(drives):
        if number % 20 == 0 or not drive.name.startswith(long):
            comparison.run(drive)
    assert sum(score.found for score in comparison.scores) == 59
    assert sum(score.found_severe for score in comparison.scores) == 20
    assert sum(score.above_minor for score in comparison.scores) == 0
