"""Trains the ELM on drives whose right answers are known."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crashcall_detection.methods.elm_model import ElmModel, Network, scaled
from crashcall_detection.methods.rider import INPUTS, SPEED, RiderInputs
from crashcall_detection.methods.signals import Floats
from crashcall_lab.evaluation.index import LabelledDrive
from crashcall_lab.evaluation.scores import MATCH_S
from crashcall_runtime.errors import UserError

HELD_OUT_ONE_IN = 4
_EXTREME_SAMPLES = 10
_NORMAL_SAMPLES = 100
_FALSE_ALARM_COST = 10  # a drive has few accident samples, but one of them is enough


@dataclass(frozen=True)
class Examples:
    """Scaled inputs from one drive."""

    fingerprint: str
    normal: Floats
    accident: Floats


class Trained(NamedTuple):
    model: ElmModel
    training_loss: float
    accident_right: float | None  # shares of the held-out samples
    normal_right: float | None


def examples_of(drive: LabelledDrive, rng: np.random.Generator) -> Examples:
    """An accident is the most unusual samples just after the impact. What follows is left out."""
    if drive.is_crash and drive.impact_s is None:
        raise UserError(f"{drive.name}: training needs the impact_s of each crash")
    times_s, features = _samples(drive)
    impact_s = drive.impact_s if drive.is_crash and drive.impact_s is not None else np.inf
    normal = features[times_s < impact_s - 0.01]
    after = features[(times_s >= impact_s) & (times_s <= impact_s + MATCH_S)]
    if drive.is_crash and not len(after):
        raise UserError(f"{drive.name} has no data at its impact_s, {impact_s:g}")
    usual = np.median(normal if len(normal) else features, axis=0)
    typical = normal[rng.permutation(len(normal))[:_NORMAL_SAMPLES]]
    return Examples(
        drive.fingerprint,
        np.vstack([typical, _extremes(usual, normal)]),
        _extremes(usual, after),
    )


def _samples(drive: LabelledDrive) -> tuple[Floats, Floats]:
    rider = RiderInputs()
    stretches = [rider.read(block) for block in drive.blocks()]
    if not stretches:
        raise UserError(f"{drive.name} has no data")
    times_s = [s.start_s + np.arange(len(s.inputs)) * s.period_s for s in stretches]
    return np.concatenate(times_s), scaled(np.vstack([s.inputs for s in stretches]))


def _extremes(usual: Floats, features: Floats) -> Floats:
    """The samples furthest from the usual in each input that moves much. Speed is no evidence."""
    distances = np.abs(np.delete(features - usual, SPEED, axis=1))
    furthest = distances.max(axis=0, initial=0)
    moved = distances[:, furthest >= furthest.max() / 2]
    return features[np.argsort(-moved, axis=0, kind="stable")[:_EXTREME_SAMPLES].ravel()]


def hold_out(
    examples: Sequence[Examples], rng: np.random.Generator
) -> tuple[list[Examples], list[Examples]]:
    """Whole drives to train on and to test on, with crashes in both where there are enough."""
    training: list[Examples] = []
    held: list[Examples] = []
    for has_crash in (True, False):
        alike = [one for one in examples if bool(len(one.accident)) == has_crash]
        for place, index in enumerate(rng.permutation(len(alike)), 1):
            (training if place % HELD_OUT_ONE_IN else held).append(alike[index])
    if not (len(_stack(e.accident for e in training)) and len(_stack(e.normal for e in training))):
        raise UserError("training needs at least one crash, and some normal driving")
    return training, held


def train(
    training: Sequence[Examples],
    held: Sequence[Examples],
    candidates: Iterable[Network],
) -> Trained:
    """Keeps the candidate that fits best: with few neurons, much depends on the draw."""
    accident, normal = _stack(e.accident for e in training), _stack(e.normal for e in training)
    features = np.vstack([accident, normal])
    targets = np.repeat([1.0, -1.0], [len(accident), len(normal)])

    def fitted(network: Network) -> tuple[float, Network]:
        network.fit(features, targets)
        false_alarms = np.mean(network.output(normal) > 0)
        return float(
            np.mean(network.output(accident) <= 0) + _FALSE_ALARM_COST * false_alarms
        ), network

    loss, best = min(map(fitted, candidates), key=lambda pair: pair[0])
    return Trained(
        best.model(tuple(sorted({one.fingerprint for one in training}))),
        loss,
        _share(best.output(_stack(e.accident for e in held)) > 0),
        _share(best.output(_stack(e.normal for e in held)) <= 0),
    )


def _stack(parts: Iterable[Floats]) -> Floats:
    return np.vstack([np.empty((0, len(INPUTS))), *parts])


def _share(right: NDArray[np.bool_]) -> float | None:
    return float(right.mean()) if len(right) else None
