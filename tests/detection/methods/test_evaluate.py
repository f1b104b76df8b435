import json
from pathlib import Path

import pytest

from crashcall_detection.findings import Verdict
from crashcall_lab.evaluation.index import LabelledDrive
from crashcall_lab.evaluation.scores import Score

INDEX = """file,vehicle,expect,impact_s,delta_v_kmh,origin
wall.csv,car,severe,6,50.5,composed
calm.csv,car,crash,6,,composed
bang.csv,car,none,,,recorded
soft.csv,car,either,6,,variant
"""


@pytest.fixture
def index(recording, tmp_path):
    for name, pulse_g in {"wall": 15, "calm": 0, "bang": 12, "soft": 4}.items():
        recording(f"{name}.csv", pulse_g)
    (tmp_path / "index.csv").write_text(INDEX)
    return "index.csv"


def scores(out):
    return {(s["origin"], s["algorithm"]): s for s in map(json.loads, out.splitlines())}


def test_every_algorithm_is_scored_for_each_origin_apart(crashcall, index):
    status, out, _ = crashcall("evaluate", index, "--json")
    table = scores(out)
    composed, recorded = table["composed", "fusion"], table["recorded", "fusion"]
    assert (status, len(table)) == (0, 2 * 8)
    assert (composed["found"], composed["crashes"], composed["missed"]) == (1, 2, ["calm.csv"])
    assert composed["worst_delta_v_error_kmh"] == pytest.approx(2.5, abs=0.5)
    assert 0 < composed["worst_decision_s"] < 0.5
    assert recorded["false_alarms_in"] == ["bang.csv"]
    assert recorded["false_alarms_per_hour"] == pytest.approx(300)


def test_the_table_reads_without_json(crashcall, index):
    out = crashcall("evaluate", index, "--algorithm", "threshold")[1]
    row = next(line for line in out.splitlines() if "threshold" in line)
    assert out.startswith("composed: 2 cases, 0.4 minutes")
    assert row.replace(" ", "") == "|threshold|1/2|0/1|0|0|449|-|0.000,0.000|"


def test_simulated_results_stay_apart_from_recorded_ones(crashcall, index):
    args = ("--seeds", "1", "--hours", "0.01", "--algorithm", "obd", "--json")
    table = scores(crashcall("evaluate", index, *args)[1])
    assert [origin for origin, _ in table] == [
        "composed", "recorded", "simulated cars", "simulated motorcycles", "simulated hard driving",
    ]  # fmt: skip
    assert table["simulated hard driving", "obd"]["hours"] == 0.01


def test_a_terminal_gets_a_progress_bar_and_the_json_stays_clean(crashcall, index, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    _, out, err = crashcall("evaluate", index, "--algorithm", "obd", "--json")
    assert "scoring" in err
    assert len(scores(out)) == 2


def test_an_index_from_a_spreadsheet_reads_like_a_clean_one(crashcall, index):
    saved = "My drives\r\n" + INDEX.replace(",", ";").replace("50.5", "50,5").replace(
        "file", "File"
    )
    Path("saved.csv").write_text(saved, encoding="utf-16")
    assert crashcall("evaluate", "saved.csv")[1] == crashcall("evaluate", index)[1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("severe", "awful", "line 2: expect: 'awful' is not one of"),
        ("calm.csv", "gone.csv", "line 3: file: cannot read 'gone.csv'"),
        ("crash,6", "crash,soon", "line 3: impact_s: 'soon' is not a number"),
        ("bang.csv", "wall.csv", "line 4: name: wall.csv is also on line 2"),
        ("expect", "label", "no header with a column expect"),
    ],
)
def test_a_bad_row_is_named_by_line_and_cause(crashcall, index, old, new, cause):
    Path(index).write_text(INDEX.replace(old, new))
    status, out, err = crashcall("evaluate", index)
    assert (status, out) == (2, "")
    assert cause in err


def test_a_bad_recording_is_named_and_the_rest_are_scored(crashcall, index):
    Path("bang.csv").write_text("")
    status, out, err = crashcall("evaluate", index, "--algorithm", "fusion", "--json")
    assert (status, list(scores(out))) == (2, [("composed", "fusion")])
    assert "bang.csv is not scored" in err


@pytest.mark.parametrize(
    ("expect", "verdicts", "found", "false_alarms"),
    [
        ("crash", [(11.9, "minor")], 1, 0),
        ("crash", [(12.1, "severe")], 0, 1),
        ("severe", [(10, "severe"), (20, "minor")], 1, 1),
        ("minor", [(10, "minor"), (20, "moderate")], 0, 1),
        ("none", [(10, "minor")], 0, 1),
    ],
)
def test_a_verdict_is_a_find_or_a_false_alarm(expect, verdicts, found, false_alarms):
    score, drive = (
        Score("fusion", "made up"),
        LabelledDrive("a", "made up", "a", list, "car", expect, 10),
    )
    score.add(drive, [Verdict(at_s, at_s, severity, ()) for at_s, severity in verdicts], 60)
    assert (score.found, score.false_alarms) == (found, false_alarms)


@pytest.mark.parametrize(("alarms", "bound"), [(0, 2.996), (1, 4.744), (10, 16.962)])
def test_the_upper_bound_is_that_of_the_poisson_tables(alarms, bound):
    score = Score("fusion", "made up", hours=10, false_alarms_in=["a"] * alarms)
    assert score.false_alarms_per_hour_95 == pytest.approx(bound / 10, abs=1e-4)


@pytest.mark.parametrize(("column", "value"), [("unit", "Phone"), ("scenario", "loose-crash")])
def test_phones_are_scored_apart(crashcall, index, column, value):
    rows = f"wall.csv,none,recorded,\ncalm.csv,none,recorded,{value}\n"
    Path(index).write_text(f"file,expect,origin,{column}\n{rows}")
    table = scores(crashcall("evaluate", index, "--algorithm", "fusion", "--json")[1])
    assert {origin: (s["unit"], s["above_minor"]) for (origin, _), s in table.items()} == {
        "recorded": ("fixed", 1),
        "recorded, phones": ("phone", 0),
    }
