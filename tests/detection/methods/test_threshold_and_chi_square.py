import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crashcall_detection.methods.signals import Smoother
from tests.detection.methods.drives import blocks, crashes, level

both = pytest.mark.parametrize("name", ["threshold", "chi-square"])


def knock(magnitude_g, at_s=(12,), rate_hz=100):
    samples = level(30, rate_hz)
    for start in at_s:
        pulse = slice(start * rate_hz, start * rate_hz + rate_hz // 10)
        samples[pulse, 0] = -np.sqrt(magnitude_g**2 - 1)
    return samples


@both
@pytest.mark.parametrize("rate_hz", [100, 1000])
@pytest.mark.parametrize(("magnitude_g", "count"), [(2.8, 0), (3.7, 1), (5.2, 1)])
def test_the_papers_three_impacts_get_its_verdicts(name, rate_hz, magnitude_g, count):
    found = crashes(name, blocks(knock(magnitude_g, rate_hz=rate_hz), rate_hz))
    assert [crash.impact_s for crash in found] == pytest.approx([12] * count, abs=0.03)


@both
def test_impacts_within_five_seconds_are_one_crash(name):
    found = crashes(name, blocks(knock(9, at_s=(3, 6, 25))))
    assert [round(crash.impact_s) for crash in found] == [3, 25]


@both
def test_unknown_samples_neither_alarm_nor_hide_a_crash(name):
    samples = knock(9)
    samples[:300] = samples[:, 1] = samples[1203] = np.nan
    assert [round(crash.impact_s) for crash in crashes(name, blocks(samples))] == [12]


@both
def test_a_fleet_can_have_it_dispatch_at_once(name):
    assert crashes(name, blocks(knock(9)))[0].severity == "moderate"
    assert crashes(name, blocks(knock(9)), severity="severe")[0].severity == "severe"


def test_threshold_reports_the_peak():
    samples = knock(4)
    samples[1350, :3] = (0, 7, 0)
    assert [crash.peak_g for crash in crashes("threshold", blocks(samples))] == [7]


def test_chi_square_smooths_away_one_sample_that_passes_the_threshold():
    samples = level(5)
    samples[200, 0] = 5
    assert crashes("threshold", blocks(samples))
    assert crashes("chi-square", blocks(samples), alpha=1)
    assert not crashes("chi-square", blocks(samples))


def test_chi_square_asks_more_of_a_road_that_has_been_shaking():
    samples = knock(4.5, at_s=(25,))
    assert crashes("chi-square", blocks(samples))
    samples[:2400, 0] = 2.5 * np.sin(np.arange(2400) / 10)
    assert not crashes("chi-square", blocks(samples))


def test_chi_square_sums_over_channels_including_rotation():
    samples = level(5)
    samples[200:220, 0] = 2.5
    assert not crashes("chi-square", blocks(samples))
    samples[200:220, 3] = 250
    assert crashes("chi-square", blocks(samples))


@given(st.floats(1e-6, 1), st.integers(1, 1999))
def test_smoothing_is_the_papers_recurrence_wherever_it_is_cut(alpha, cut):
    samples = np.random.default_rng(0).normal(0, 100, (2000, 1))
    expected, value = [], 1.0
    for (sample,) in samples:
        expected.append(value := alpha * sample + (1 - alpha) * value)
    smoother = Smoother([1.0])
    smoothed = np.vstack([smoother.run(part, alpha) for part in np.split(samples, [cut])])
    np.testing.assert_allclose(smoothed[:, 0], expected, atol=1e-6)
