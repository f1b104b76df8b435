"""Every row of the outside recordings' index holds through `crashcall detect`."""

import csv
import json
from collections import defaultdict

import pytest

from tests.support.processes import run


@pytest.fixture(scope="module")
def rows(test_data):
    """The index's rows, each with the `crashes` that the command printed for its file."""
    folder = test_data / "recordings"
    with (folder / "index.csv").open(newline="") as index:
        rows = list(csv.DictReader(index))
    crashes = defaultdict(list)
    for vehicle in ("car", "motorcycle"):
        files = [row["file"] for row in rows if row["vehicle"] == vehicle]
        result = run("detect", *files, "--vehicle", vehicle, "--json", cwd=folder)
        assert result.returncode == 0, result.stderr
        for crash in map(json.loads, result.stdout.splitlines()):
            crashes[crash["file"]].append(crash)
    return [row | {"crashes": crashes[row["file"]]} for row in rows]


def failing(rows, expects, holds, needs="file"):
    chosen = [row for row in rows if row["expect"] in expects and row[needs]]
    assert chosen
    return {row["file"]: row["crashes"] for row in chosen if not holds(row, row["crashes"])}


def only_crash(holds):
    return lambda row, crashes: len(crashes) == 1 and holds(row, crashes[0])


def test_each_crash_is_found_once_within_two_seconds_of_its_impact(rows):
    on_time = only_crash(lambda row, crash: abs(crash["time_s"] - float(row["impact_s"])) <= 2)
    assert failing(rows, ("severe", "crash"), on_time) == {}


def test_each_severe_crash_is_called_severe_within_half_a_second(rows):
    def prompt(row, crash):
        return crash["severity"] == "severe" and crash["decided_s"] - float(row["impact_s"]) <= 0.5

    assert failing(rows, ("severe",), only_crash(prompt)) == {}


def test_delta_v_is_within_a_tenth_or_two_km_h(rows):
    def close(row, crash):
        return crash["delta_v_kmh"] == pytest.approx(float(row["delta_v_kmh"]), rel=0.1, abs=2)

    assert failing(rows, ("severe", "crash"), only_crash(close), needs="delta_v_kmh") == {}


def test_the_side_struck_is_right(rows):
    same = only_crash(lambda row, crash: crash["direction"] == row["direction"])
    assert failing(rows, ("severe", "crash"), same, needs="direction") == {}


def test_drives_drops_and_glitches_raise_nothing(rows):
    assert failing(rows, ("none",), lambda _, crashes: not crashes) == {}


def test_mishaps_raise_nothing_above_minor(rows):
    def mild(_, crashes):
        return all(crash["severity"] == "minor" for crash in crashes)

    assert failing(rows, ("minor",), mild) == {}
