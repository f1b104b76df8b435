"""Valiev and Sobirov: a crash is Σ (smoothed − mean)² / variance, over the channels, passing T.

The paper gives no values. Here the mean and variance follow the last seconds of driving, and the
variance has a floor, set so that the paper's 2.8 g is no crash and its 3.7 g is one.
"""

import numpy as np
from pydantic import Field, PositiveFloat

from crashcall_detection.findings import Profile, Verdict
from crashcall_detection.methods.base import Method, MethodSettings
from crashcall_detection.methods.signals import (
    LEVEL_AT_REST,
    Floats,
    Smoother,
    alpha_for,
    motion,
    sample_time_s,
    telling,
)
from crashcall_schemas.block import Block
from crashcall_schemas.events import Severity

_REASONS = ("motion far outside that of normal driving",)


class ChiSquare(Method):
    class Settings(MethodSettings):
        alpha: float = Field(
            0.5, gt=0, le=1, description="The weight of the newest sample in the smoothing."
        )
        limit: PositiveFloat = Field(
            16.27,
            description="The paper's T. Our value is χ² with three degrees of freedom, at p = "
            "0.001.",
        )
        baseline_s: PositiveFloat = Field(
            10, description="The time constant of the running mean and variance."
        )
        min_sigma_g: float = Field(
            0.75, ge=1e-6, le=1e6, description="The least standard deviation of acceleration."
        )
        min_sigma_dps: float = Field(
            75, ge=1e-6, le=1e6, description="The least standard deviation of rotation."
        )
        severity: Severity = Field(
            "moderate", description="The severity of every crash that it finds."
        )

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self._settings = settings = self.Settings.of(profile)
        self._min_variance = np.repeat([settings.min_sigma_g, settings.min_sigma_dps], 3) ** 2
        self._smoothed = Smoother(LEVEL_AT_REST)
        self._mean = Smoother(LEVEL_AT_REST)
        self._variance = Smoother(np.zeros(6))

    def _judge(self, block: Block) -> None:
        samples = motion(block)
        if not len(samples) or not block.rate_hz:
            return
        statistic = self._statistic(samples, block.rate_hz)
        for index in telling(statistic > self._settings.limit, block.rate_hz):
            at_s = sample_time_s(block, index)
            self._alarm(Verdict(at_s, at_s, self._settings.severity, _REASONS))

    def _statistic(self, samples: Floats, rate_hz: float) -> Floats:
        slow = alpha_for(self._settings.baseline_s, rate_hz)
        smoothed = self._smoothed.run(samples, self._settings.alpha)
        squares = np.square(smoothed - _before_each(self._mean, smoothed, slow))
        variance = np.maximum(_before_each(self._variance, squares, slow), self._min_variance)
        statistic: Floats = np.sum(squares / variance, axis=1, where=~np.isnan(samples))
        return statistic


def _before_each(baseline: Smoother, samples: Floats, alpha: float) -> Floats:
    """A sample is judged against a baseline that it has not yet moved."""
    first = baseline.value
    return np.vstack([first, baseline.run(samples, alpha)[:-1]])
