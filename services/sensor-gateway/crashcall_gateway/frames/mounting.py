"""A motion sensor's bias, and the turn from its axes to the vehicle's."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from crashcall_runtime.errors import UserError
from crashcall_schemas.base import Message
from crashcall_schemas.block import Block, Samples

FILE = "mounting.json"
PULL_S = 1.0
_STILL_G, _STILL_DPS = 0.05, 3.0  # standard deviations; an idling engine passes
_PULL_G = 0.08
_STRAIGHT_DPS = 5.0

Vector = tuple[float, float, float]
Direction = NDArray[np.float64]


class Mounting(Message):
    version: Literal[1] = 1
    accel_bias_g: Vector
    gyro_bias_dps: Vector
    axes: tuple[Vector, Vector, Vector]  # forward, left and up, as the sensor sees them

    @model_validator(mode="after")
    def _only_turns(self) -> Self:
        axes = np.array(self.axes)
        if not np.allclose(axes @ axes.T, np.eye(3), atol=0.01):
            raise ValueError("the axes must be at right angles, and of length 1")
        return self

    def apply(self, block: Block) -> Block:
        return replace(
            block,
            accel_g=self._turned(block.accel_g, self.accel_bias_g),
            gyro_dps=self._turned(block.gyro_dps, self.gyro_bias_dps),
        )

    def _turned(self, samples: Samples | None, bias: Vector) -> Samples | None:
        if samples is None:
            return None
        return np.asarray((samples - np.array(bias)) @ np.array(self.axes).T, np.float32)


class Rest:
    """What the sensor reads in a vehicle that stands on level ground."""

    def __init__(self, accel_g: Samples, gyro_dps: Samples | None) -> None:
        accel_g = _whole(accel_g)
        gyro_dps = np.zeros((1, 3), np.float32) if gyro_dps is None else _whole(gyro_dps)
        if accel_g.std(axis=0).max() > _STILL_G or gyro_dps.std(axis=0).max() > _STILL_DPS:
            raise UserError("the sensor moved: let the vehicle stand still, and try again")
        self.gravity_g: Direction = accel_g.mean(axis=0, dtype=np.float64)
        self.gyro_dps: Direction = gyro_dps.mean(axis=0, dtype=np.float64)
        size_g = float(np.linalg.norm(self.gravity_g))
        if not 0.7 < size_g < 1.3:
            raise UserError(f"the sensor reads {size_g:.2f} g at rest, not 1: are its units g?")
        self.up: Direction = self.gravity_g / size_g

    def pull(self, accel_g: Samples, gyro_dps: Samples | None) -> Direction | None:
        """Forward, if these samples are of a vehicle that speeds up in a straight line."""
        if gyro_dps is not None:
            turning_dps = np.linalg.norm(_whole(gyro_dps).mean(axis=0) - self.gyro_dps)
            if turning_dps > _STRAIGHT_DPS:
                return None
        halves = np.array_split(_whole(accel_g), 2)
        early, late = (self._level(half.mean(axis=0) - self.gravity_g) for half in halves)
        return early + late if early @ late > _PULL_G**2 else None

    def mounting(self, ahead: Direction) -> Mounting:
        forward = self._level(ahead)
        if np.linalg.norm(forward) < 0.5 * np.linalg.norm(ahead):
            raise UserError("that axis points up or down, not forward")
        forward /= np.linalg.norm(forward)
        return Mounting(
            # From one position, only the bias along gravity can be told from a tilt.
            accel_bias_g=_vector(self.gravity_g - self.up),
            gyro_bias_dps=_vector(self.gyro_dps),
            axes=(_vector(forward), _vector(np.cross(self.up, forward)), _vector(self.up)),
        )

    def _level(self, vector: Direction) -> Direction:
        return np.asarray(vector - (vector @ self.up) * self.up, np.float64)


def _whole(samples: Samples) -> Samples:
    whole: Samples = samples[~np.isnan(samples).any(axis=1)]
    if len(whole) < max(2, len(samples) / 2):
        raise UserError("most of the sensor's samples lack an axis")
    return whole


def _vector(values: NDArray[np.floating]) -> Vector:
    x, y, z = (round(float(value), 5) + 0.0 for value in values)
    return x, y, z
