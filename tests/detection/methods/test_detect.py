import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from tests.detection.methods.drives import THESIS_PULSES


def lines(output):
    return [json.loads(line) for line in output.splitlines()]


def test_json_is_one_line_for_each_crash_in_its_final_state(crashcall, recording):
    recording("wall.csv", 15)
    status, out, _ = crashcall("detect", "./wall.csv", recording("calm.csv", 0), "--json")
    (crash,) = lines(out)
    assert status == 0
    assert (crash["file"], crash["severity"], crash["direction"]) == (
        "./wall.csv", "severe", "front",
    )  # fmt: skip
    assert crash["delta_v_kmh"] == pytest.approx(53, abs=2)
    assert 5.95 <= crash["time_s"] <= crash["decided_s"] < 6.5


def test_without_json_each_file_gets_a_sentence(crashcall, recording):
    status, out, _ = crashcall("detect", recording("wall.csv", 15), recording("calm.csv", 0))
    assert status == 0
    assert out.startswith("wall.csv: severe crash at ")
    assert out.endswith("calm.csv: no crash\n")


@pytest.mark.parametrize("content", [None, b"", b"\x00\xff\x00" * 99, b"a,b\n1,2\n"])
def test_a_bad_file_is_named_and_the_others_still_run(crashcall, recording, content):
    if content is not None:
        Path("bad.csv").write_bytes(content)
    status, out, err = crashcall("detect", "bad.csv", recording("wall.csv", 15), "--json")
    assert status == 2
    assert [crash["file"] for crash in lines(out)] == ["wall.csv"]
    assert "bad.csv" in err


def test_a_published_method_runs_alone(crashcall, recording):
    file = recording("wall.csv", 15)
    assert crashcall("detect", file, "--algorithm", "vitals", "--json")[:2] == (0, "")
    (crash,) = lines(crashcall("detect", file, "--algorithm", "threshold", "--json")[1])
    assert (crash["severity"], crash["delta_v_kmh"]) == ("moderate", None)


def save(header, rows):
    Path("log.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return "log.csv"


@pytest.mark.parametrize("motion", ["", ",ax_g,ay_g,az_g"])
@pytest.mark.parametrize("rate_hz", [10, 100])
def test_obd_sees_a_fast_speed_trace_in_a_file(crashcall, rate_hz, motion):
    times_s = [i / rate_hz for i in range(6 * rate_hz)]
    rest = (0, 0, 1) if motion else ()
    rows = [(t, min(100, max(0, round(100 - (t - 2.3) * 250))), *rest) for t in times_s]
    file = save("time_s,speed_kmh" + motion, rows)
    (crash,) = lines(crashcall("detect", file, "--algorithm", "obd", "--json")[1])
    assert crash["severity"] == "moderate"
    assert 2.3 <= crash["time_s"] <= 2.5


def test_vitals_sees_a_vibration_one_row_long(crashcall):
    rows = [(i / 100, 0, 0, 1, int(i == 230), 190 if 230 <= i < 250 else 80) for i in range(600)]
    file = save("time_s,ax_g,ay_g,az_g,vibration,heart_rate_bpm", rows)
    (crash,) = lines(crashcall("detect", file, "--algorithm", "vitals", "--json")[1])
    assert (crash["severity"], crash["time_s"]) == ("severe", 2.3)


def test_moto_ecall_sees_the_moment_that_the_rider_lets_go(crashcall):
    rows = [(i / 1000, 0, 0, 1, 60, 4 * (i < 2300)) for i in range(2600)]
    file = save("time_s,ax_g,ay_g,az_g,speed_kmh,rider_contacts", rows)
    (crash,) = lines(crashcall("detect", file, "--algorithm", "moto-ecall", "--json")[1])
    assert (crash["time_s"], crash["decided_s"]) == (2.3, 2.309)


@pytest.mark.parametrize("algorithm", ["moto-ecall", "elm"])
@pytest.mark.parametrize("table", THESIS_PULSES)
def test_a_table_of_the_thesis_is_a_crash_by_itself(crashcall, table, algorithm):
    rows = [(i / 1000, ax_g, 0, 1) for i, ax_g in enumerate(THESIS_PULSES[table][1])]
    file = save("time_s,ax_g,ay_g,az_g", rows)
    assert len(lines(crashcall("detect", file, "--algorithm", algorithm, "--json")[1])) == 1


def test_columns_names_those_of_a_file_with_no_header(crashcall):
    file = save("0,0,1,0", [(-15 * (300 <= i < 310), 0, 1, i * 10) for i in range(1, 600)])
    (crash,) = lines(crashcall("detect", file, "--columns", "ax_g,ay_g,az_g,time_ms", "--json")[1])
    assert crash["time_s"] == pytest.approx(3, abs=0.05)


def test_a_warning_stays_out_of_the_json(crashcall, recording):
    _, out, err = crashcall("detect", recording("calm.csv", 0), "--speed-limit", "30", "--json")
    assert out == ""
    assert "calm.csv: at " in err


def test_a_files_name_cannot_drive_the_terminal(crashcall, recording):
    assert crashcall("detect", recording("a\x1b[2J.csv", 0))[1] == "a\\x1b[2J.csv: no crash\n"


def test_the_plot_shows_pulse_delta_v_speed_and_decision(crashcall, recording, monkeypatch):
    saved, savefig = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda self, *a, **k: (saved.append(self), savefig(self, *a, **k))
    )
    files = recording("$wall^$.csv", 15), recording("calm.csv", 0)
    status, out, _ = crashcall("detect", *files, "--plot", "crash.png", "--json")
    (crash,) = lines(out)
    pulse, change, speed = (
        {line.get_label(): line for line in axes.lines} for axes in saved[0].subfigs[0].axes
    )
    assert status == 0
    assert Path("crash.png").read_bytes().startswith(b"\x89PNG")
    assert min(pulse["x"].get_ydata()) == -15
    assert max(change["measured"].get_ydata()) == pytest.approx(53, abs=0.1)
    assert max(speed["speed"].get_ydata()) == 50
    assert pulse["decided"].get_xdata()[0] == pytest.approx(crash["decided_s"], abs=1e-3)


@pytest.mark.parametrize(("target", "cause"), [("no/a.png", "no folder"), ("wall.csv", ".png")])
def test_a_plot_that_cannot_be_written_is_refused_first(crashcall, recording, target, cause):
    status, out, err = crashcall("detect", recording("wall.csv", 15), "--plot", target)
    assert (status, out) == (2, "")
    assert cause in err


def test_a_pipe_cannot_be_plotted(crashcall):
    os.mkfifo("pipe")
    assert "pipe: save it first" in crashcall("detect", "pipe", "--plot", "a.png")[2]


def test_only_the_plot_needs_more_than_the_bare_install(recording, tmp_path):
    absent = ("matplotlib", "scipy", "redis", "aiohttp", "aiomqtt", "fastapi", "phonenumbers")
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({absent}));"
        "from crashcall_cli.main import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", program, "detect", recording("wall.csv", 15)]
    bare, plotting = (
        subprocess.run(command + more, cwd=tmp_path, capture_output=True, text=True)
        for more in ([], ["--plot", "a.png"])
    )
    assert "severe crash" in bare.stdout, bare.stderr
    assert "this needs matplotlib" in plotting.stderr


def test_a_methods_settings_come_from_the_settings_file(crashcall, recording):
    Path("my.toml").write_text("[detector.methods.threshold]\nlimit_g = 16\n")
    args = ("detect", recording("wall.csv", 15), "--algorithm", "threshold", "--config", "my.toml")
    assert crashcall(*args)[:2] == (0, "wall.csv: no crash\n")


@pytest.mark.parametrize(
    ("toml", "cause"),
    [
        ("[detector.methods.chi_square]", "chi_square] is none of vitals, threshold, chi-square"),
        ("[detector.methods.threshold]\nlimit = 3", "limit is none of limit_g, severity"),
        ("[detector.methods.chi-square]\nalpha = 2", "chi-square]: alpha: "),
        ("[detector.methods.obd]\ncrash_g = nan", "obd]: crash_g: "),
        ("[detector]\nmethods = 3", "methods: "),
        ("[detector]\nelm_model = 'gone.json'", "cannot read the ELM model gone.json"),
    ],
)
def test_a_bad_setting_is_named(crashcall, recording, toml, cause):
    Path("my.toml").write_text(toml)
    status, _, err = crashcall("detect", recording("wall.csv", 15), "--config", "my.toml")
    assert status == 2
    assert cause in err
