"""An extreme learning machine: a random hidden layer, and output weights by pseudo-inverse."""

from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from crashcall_detection.methods.signals import Floats
from crashcall_schemas.base import Message

Activation = Literal["sig", "hardlim", "sin", "tribas"]
ACTIVATIONS: dict[Activation, Callable[[Floats], Floats]] = {
    "sig": lambda x: 0.5 + 0.5 * np.tanh(x / 2),
    "hardlim": lambda x: np.where(x >= 0, 1.0, 0.0),
    "sin": np.sin,
    "tribas": lambda x: np.maximum(1 - np.abs(x), 0),
}
MAX_NEURONS = 1000

# For each of rider.INPUTS. A change to either needs a new model version.
_FULL_SCALE = np.array([200.0, 20.0, 15.0, 300.0, 4.0])
_IF_UNKNOWN = np.array([50.0, 0.0, 0.0, 0.0, 4.0])  # an uneventful ride


class Neuron(Message):
    weights: tuple[float, float, float, float, float]
    bias: float
    output: float


class ElmModel(Message):
    """Saved as JSON, so loading a model never runs code."""

    format: Literal["crashcall-elm"]
    version: Literal[1]
    activation: Activation
    neurons: Annotated[tuple[Neuron, ...], Field(min_length=1, max_length=MAX_NEURONS)]
    trained_on: tuple[str, ...] = Field((), description="So that these are never scored.")


class Network:
    def __init__(self, activation: Activation, weights: Floats, biases: Floats) -> None:
        self._activation, self._weights, self._biases = activation, weights, biases
        self._outputs = np.zeros(len(biases))

    @classmethod
    def random(cls, activation: Activation, neurons: int, rng: np.random.Generator) -> "Network":
        weights = rng.uniform(-1, 1, (neurons, len(_FULL_SCALE)))
        return cls(activation, weights, rng.uniform(0, 1, neurons))

    @classmethod
    def of(cls, model: ElmModel) -> "Network":
        weights = np.array([neuron.weights for neuron in model.neurons])
        network = cls(model.activation, weights, np.array([n.bias for n in model.neurons]))
        network._outputs = np.array([neuron.output for neuron in model.neurons])
        return network

    def model(self, trained_on: tuple[str, ...]) -> ElmModel:
        # Rounded, so that the same training writes the same file on another processor.
        columns = (self._weights, self._biases, self._outputs)
        neurons = tuple(
            Neuron(weights=weights, bias=bias, output=output)
            for weights, bias, output in zip(*(c.round(6).tolist() for c in columns), strict=True)
        )
        return ElmModel(
            format="crashcall-elm",
            version=1,
            activation=self._activation,
            neurons=neurons,
            trained_on=trained_on,
        )

    def fit(self, features: Floats, targets: Floats) -> None:
        """`targets` are 1 for an accident and -1 for normal driving."""
        self._outputs = np.linalg.pinv(self._hidden(features)) @ targets

    def output(self, features: Floats) -> Floats:
        """Above zero is an accident."""
        return self._hidden(features) @ self._outputs

    def _hidden(self, features: Floats) -> Floats:
        return ACTIVATIONS[self._activation](features @ self._weights.T + self._biases)


def scaled(inputs: Floats) -> Floats:
    """The inputs in [-1, 1]. Signs are dropped: three neurons cannot learn both ends of an axis."""
    sizes = np.abs(np.where(np.isnan(inputs), _IF_UNKNOWN, inputs))
    features: Floats = 2 * np.minimum(sizes / _FULL_SCALE, 1) - 1
    return features


@cache
def shipped_model() -> ElmModel:
    return ElmModel.model_validate_json(files(__package__).joinpath("elm.json").read_bytes())
