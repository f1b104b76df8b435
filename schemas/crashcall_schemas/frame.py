"""The JSON frame. Its envelope is strict; a bad reading only becomes unknown."""

from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from crashcall_schemas import limits
from crashcall_schemas.base import Message
from crashcall_schemas.block import Block, Samples

T = TypeVar("T")

_UNKNOWN_ROW = (None, None, None)


def _unknown_if_bad(value: object, validate: ValidatorFunctionWrapHandler) -> Any:
    try:
        return validate(value)
    except ValidationError:
        return None


Reading = Annotated[T | None, WrapValidator(_unknown_if_bad)]


@dataclass(frozen=True)
class _IfBad:
    """As `Reading`, but without a call into Python, which would take long over many samples."""

    value: object

    def __get_pydantic_core_schema__(self, kind: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        inner = handler(kind)
        return core_schema.with_default_schema(inner, default=self.value, on_error="default")

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> Any:
        return handler(schema["schema"])


_Value = Annotated[float, _IfBad(None)] | None
Row = tuple[_Value, _Value, _Value]


def _some_are_rows(rows: list[Row]) -> list[Row]:
    if rows and all(row is _UNKNOWN_ROW for row in rows):
        raise ValueError("each sample must be [x, y, z]")
    return rows


Rows = Annotated[
    list[Annotated[Row, _IfBad(_UNKNOWN_ROW)]],
    Field(max_length=limits.MAX_SAMPLES),
    AfterValidator(_some_are_rows),
]


class FrameFix(Message):
    lat: float
    lon: float
    accuracy_m: Reading[float] = Field(None, description="0 means unknown.")
    heading_deg: Reading[float] = None


class FrameId(Message):
    boot: str = Field(
        min_length=1,
        max_length=limits.MAX_BOOT_CHARS,
        coerce_numbers_to_str=True,
        description="Differs each time the unit starts.",
    )
    seq: int = Field(ge=0, le=limits.MAX_SEQ, description="Rises by one each frame of a boot.")


class Frame(FrameId):
    """About a second of a vehicle's sensor data. A missing value is unknown, never zero."""

    version: Literal[1] = 1
    time: datetime = Field(description="Of the first sample. UTC if it has no offset.")
    rate_hz: Reading[Annotated[float, Field(ge=limits.MIN_RATE_HZ, le=limits.MAX_RATE_HZ)]] = None
    accel_g: Rows | None = Field(
        None, description="x forward, y left, z up, with gravity included."
    )
    gyro_dps: Annotated[Rows, _IfBad(None)] | None = None
    speed_kmh: Reading[Annotated[float, Field(ge=0, le=limits.MAX_SPEED_KMH)]] = None
    fix: Reading[FrameFix] = None
    airbag: Reading[bool] = None
    vibration: Reading[bool] = None
    heart_rate_bpm: Reading[Annotated[float, Field(ge=0, le=limits.MAX_HEART_RATE_BPM)]] = None
    rider_contacts: Reading[Annotated[int, Field(ge=0, le=limits.MAX_RIDER_CONTACTS)]] = None
    occupants: Reading[Annotated[int, Field(ge=0, le=limits.MAX_OCCUPANTS)]] = None
    ack: Reading[bool] = Field(None, description="Asks the detector to store and acknowledge it.")
    clock_unset: Reading[bool] = Field(None, description="`time` only orders this boot's frames.")
    alarm: Reading[bool] = Field(None, description="The unit's own crash alarm went off at `time`.")
    ignition: Reading[bool] = None
    lower_bound: Reading[bool] = Field(None, description="The samples may understate a pulse.")

    @field_validator("version", mode="before")
    @classmethod
    def _known_version(cls, version: object) -> object:
        if version != 1:
            raise ValueError("unknown frame version; this server reads version 1")
        return version

    @field_validator("time")
    @classmethod
    def _since_the_epoch(cls, time: datetime) -> datetime:
        time = time if time.tzinfo else time.replace(tzinfo=UTC)
        if not 0 <= time.timestamp() < limits.MAX_TIME_S:
            raise ValueError("must be between the years 1970 and 2242")
        return time

    @model_validator(mode="after")
    def _samples_have_a_rate(self) -> Self:
        if (self.accel_g or self.gyro_dps) and self.rate_hz is None:
            raise ValueError(
                f"rate_hz: samples need a rate from {limits.MIN_RATE_HZ} to {limits.MAX_RATE_HZ:g}"
            )
        if self.rate_hz and len(self.accel_g or ()) > limits.MAX_FRAME_S * self.rate_hz:
            raise ValueError(f"the samples span more than {limits.MAX_FRAME_S} s")
        return self

    def to_block(self) -> Block:
        fix = self.fix
        return Block(
            self.boot,
            self.seq,
            self.time.timestamp(),
            self.rate_hz,
            _samples(self.accel_g, limits.MAX_ACCEL_G),
            _samples(self.gyro_dps, limits.MAX_GYRO_DPS),
            self.speed_kmh,
            limits.possible_fix(fix.lat, fix.lon, fix.accuracy_m, fix.heading_deg) if fix else None,
            self.airbag,
            self.vibration,
            self.heart_rate_bpm,
            self.rider_contacts,
            self.occupants,
            bool(self.ack),
            bool(self.clock_unset),
            self.alarm,
            self.ignition,
            bool(self.lower_bound),
        )


def _samples(rows: list[Row] | None, limit: float) -> Samples | None:
    if not rows:
        return None
    samples = np.fromiter(chain.from_iterable(rows), np.float64, 3 * len(rows)).reshape(-1, 3)
    beyond = np.abs(samples) > limit
    if beyond.any():
        # The detector rescales a unit that sends mg, and must get its pulses whole.
        in_mg = limit == limits.MAX_ACCEL_G and _has_gravity_in_mg(samples)
        samples[np.abs(samples) > limit * 1000 if in_mg else beyond] = np.nan
    return samples.astype(np.float32)


def _has_gravity_in_mg(samples: NDArray[np.float64]) -> bool:
    """In their size, or along one axis while a pulse fills the others."""
    sizes = np.column_stack([np.linalg.norm(samples, axis=1), np.abs(samples)])
    return bool((((sizes > 800) & (sizes < 1250)).mean(axis=0) > 0.5).any())
