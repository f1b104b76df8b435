import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from crashcall_detection.methods.elm_model import ACTIVATIONS, Network, scaled, shipped_model
from crashcall_detector.settings import read_model
from crashcall_lab.evaluation.simulated import MAX_SEEDS


@pytest.fixture
def index(recording, tmp_path):
    """Four knocks too soft for the shipped model, and four quiet drives."""
    rows = [f"{recording(f'knock-{i}.csv', 4 + i / 10)},crash,6" for i in range(4)]
    rows += [f"{recording(f'calm-{i}.csv', i / 10)},none," for i in range(4)]
    (tmp_path / "index.csv").write_text("\n".join(["file,expect,impact_s", *rows]))
    return "index.csv"


@pytest.mark.parametrize(
    ("activation", "expected"),
    [
        ("sig", [0.1192, 0.5, 0.6225]),
        ("hardlim", [0, 1, 1]),
        ("sin", [-0.9093, 0, 0.4794]),
        ("tribas", [0, 1, 0.5]),
    ],
)
def test_the_four_activations_are_the_thesiss(activation, expected):
    assert ACTIVATIONS[activation](np.array([-2, 0, 0.5])) == pytest.approx(expected, abs=1e-4)


def test_as_many_neurons_as_samples_fit_them_exactly():
    rng = np.random.default_rng(0)
    features, targets = rng.uniform(-1, 1, (12, 5)), rng.choice([-1.0, 1.0], 12)
    network = Network.random("sin", 12, rng)
    network.fit(features, targets)
    assert network.output(features) == pytest.approx(targets)


def test_inputs_are_scaled_to_between_minus_one_and_one():
    inputs = np.array([[0, -426, 7.5, 0, 4], [500, np.nan, np.nan, -150, 0]])
    assert scaled(inputs).tolist() == [[-1, 1, 0, -1, 1], [1, -1, -1, 0, -1]]


def test_train_with_no_options_remakes_the_shipped_model(crashcall):
    status, out, _ = crashcall("train", "--json")
    rows = [json.loads(line) for line in out.splitlines()]
    assert status == 0
    assert [row["activation"] for row in rows] == ["sig", "hardlim", "sin", "tribas"]
    assert all(row["accident_right"] > 0.7 and row["normal_right"] > 0.98 for row in rows)
    remade, shipped = read_model(Path("elm.json")), shipped_model()
    features = np.random.default_rng(0).uniform(-1, 1, (100, 5))
    assert len(shipped.neurons) == 3
    assert Network.of(remade).output(features) == pytest.approx(
        Network.of(shipped).output(features), abs=1e-3
    ), "run: crashcall train --out libs/crashcall_detection/methods/elm.json"


def test_the_shipped_model_saw_no_seed_that_evaluate_can_use():
    assert min(int(name.split(":")[-1]) for name in shipped_model().trained_on) >= MAX_SEEDS


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_a_model_trained_on_ones_own_files_finds_their_like(
    crashcall, recording, index, activation
):
    assert (
        crashcall("train", index, "--activation", activation, "--hidden", "20", "--draws", "5")[0]
        == 0
    )
    detect = ("detect", recording("new.csv", 4.15), recording("calm.csv", 0), "--algorithm", "elm")
    assert crashcall(*detect, "--json")[1] == ""
    (line,) = crashcall(*detect, "--json", "--model", "elm.json")[1].splitlines()
    assert json.loads(line)["file"] == "new.csv"


def test_nothing_is_scored_on_what_it_was_trained_on_even_if_renamed(crashcall, index):
    crashcall("train", index, "--activation", "sig", "--draws", "5")
    for file in Path().glob("*-?.csv"):
        file.rename(file.name.replace("-", "_"))
    Path(index).write_text(Path(index).read_text().replace("-", "_"))
    out = crashcall("evaluate", index, "--model", "elm.json", "--json")[1]
    scores = {score["algorithm"]: score for score in map(json.loads, out.splitlines())}
    assert (scores["elm"]["cases"], len(scores["elm"]["trained_on"])) == (2, 6)
    assert scores["threshold"]["cases"] == 8


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("calm-0.csv,none,", "at least one crash"),
        ("knock-0.csv,crash,", "knock-0.csv: training needs the impact_s"),
        ("knock-0.csv,crash,99", "knock-0.csv has no data at its impact_s"),
    ],
)
def test_an_index_that_cannot_teach_is_refused(crashcall, index, row, cause):
    Path(index).write_text(f"file,expect,impact_s\n{row}\n")
    status, _, err = crashcall("train", index)
    assert (status, Path("elm.json").exists()) == (2, False)
    assert cause in err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (pickle.dumps(shipped_model()), "it is not JSON"),
        (
            shipped_model().model_dump_json().replace('"version":1', '"version":2').encode(),
            "version:",
        ),
        (
            b'{"format": "crashcall-elm", "version": 1, "activation": "sig", "neurons": []}',
            "neurons:",
        ),
        (b"[" * 100_000, "it is not JSON"),
        (b" " * 5_000_000, "too large"),
    ],
    ids=["pickle", "newer", "no neurons", "deep", "huge"],
)
def test_a_file_that_is_no_model_is_refused_with_the_cause(crashcall, recording, content, cause):
    Path("model").write_bytes(content)
    status, _, err = crashcall("detect", recording("calm.csv", 0), "--model", "model")
    assert status == 2
    assert cause in err
