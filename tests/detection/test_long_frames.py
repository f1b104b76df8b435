"""A long frame takes bounded work, and keeps its crashes."""

import numpy as np
import pytest

from crashcall_detection.detector import Detector
from crashcall_detection.findings import Profile
from crashcall_detection.fusion import window
from crashcall_detection.methods import METHODS
from crashcall_schemas.block import Block
from tests.detection.judging import crashes, level, with_pulse


def long_frames(accel_g, order=None, boot="b"):
    parts = np.split(accel_g.astype("f4"), len(accel_g) // 10_000)
    return [Block(boot, n, 100 * n, 100, parts[n]) for n in order or range(len(parts))]


def violent(duration_s):
    return np.random.default_rng(0).normal(level(duration_s), 30)


@pytest.fixture
def judgements(monkeypatch):
    made, judge = [], window.judge
    monkeypatch.setattr(window, "judge", lambda *args: made.append(1) or judge(*args))
    return made


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 3, 1), (3, 2, 1, 0)])
def test_a_frame_takes_three_judgements_at_most_however_it_arrives(order, judgements):
    detector = Detector(Profile())
    for boot in "xyz":
        detector.feed(Block(boot, 0, 0, 100, with_pulse(level(1), 50, 40)))
    for block in long_frames(violent(400), order):
        judgements.clear()
        detector.feed(block)
        assert 1 <= len(judgements) <= 3


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 0, 2)])
@pytest.mark.parametrize("at_s", [103, 149.95, 152.95, 197])
def test_a_crash_is_found_anywhere_in_a_long_frame_even_a_late_one(order, at_s):
    accel_g = with_pulse(with_pulse(level(300), 10_100, 7), round(at_s * 100), 40)
    accel_g = with_pulse(accel_g, 29_900, 40)
    severe = [v for v in crashes(long_frames(accel_g, order)) if v.severity == "severe"]
    assert len(severe) == 2
    assert min(v.decided_s for v in severe) == pytest.approx(at_s, abs=0.2)


def test_many_larger_glitches_elsewhere_in_a_long_frame_do_not_hide_a_crash():
    accel_g = with_pulse(level(100), 500, 30)
    accel_g[2000:4800:300, 0] = 200
    assert [(round(v.impact_s), v.severity) for v in crashes(long_frames(accel_g))] == [
        (5, "severe")
    ]


def test_a_fall_is_not_hidden_by_the_wheelies_that_follow_it_in_a_long_frame():
    accel_g = np.random.default_rng(0).normal(level(100), 0.05)
    lean = np.linspace(0, np.pi / 2, 60)
    accel_g[500:560] = np.c_[0 * lean, np.sin(lean), np.cos(lean)]
    accel_g[560:1200] = (0, 1, 0)
    for start in range(2000, 4800, 600):
        accel_g[start : start + 100] += (0.85, 0, -0.5)
    assert [round(v.impact_s) for v in crashes(long_frames(accel_g), "motorcycle")] == [5]


@pytest.mark.parametrize("name", ["threshold", "chi-square", "moto-ecall", "elm"])
def test_a_published_method_words_only_a_few_of_a_loud_frames_alarms(name, monkeypatch):
    method, alarms = METHODS[name](Profile()), []
    monkeypatch.setattr(method, "_alarm", alarms.append)
    method.feed(long_frames(violent(100))[0])
    assert 0 < len(alarms) <= 60
