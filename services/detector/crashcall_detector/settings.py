"""The `[detector]` settings."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field, ValidationError

from crashcall_detection.findings import Profile
from crashcall_detection.methods import METHODS
from crashcall_detection.methods.base import MethodSettings
from crashcall_detection.methods.elm_model import ElmModel
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Section, Settings
from crashcall_schemas.base import explain
from crashcall_schemas.registry import Algorithm, Vehicle

MAX_MODEL_BYTES = 4 * 1024 * 1024


class TuningSection(Section):
    """The part of `[detector]` that also applies offline."""

    methods: dict[str, dict[str, Any]] = {}
    elm_model: Path | None = Field(
        None, description="A model from `crashcall train`, to use in place of the built-in one."
    )


class _OnlyTuning(TuningSection):
    model_config = ConfigDict(extra="ignore")


def load_tuning(settings: Settings, elm_model: Path | None = None) -> tuple[object, ...]:
    """`elm_model` overrides the setting of that name."""
    section = settings.section("detector", _OnlyTuning)
    if unknown := sorted(section.methods.keys() - METHODS.keys()):
        raise UserError(
            f"bad setting: [detector.methods.{unknown[0]}] is none of {', '.join(METHODS)}"
        )
    tuning = [_checked(name, section.methods[name]) for name in METHODS if name in section.methods]
    file = elm_model or section.elm_model
    return (*tuning, read_model(file)) if file else tuple(tuning)


def _checked(name: Algorithm, table: dict[str, Any]) -> MethodSettings:
    kind = METHODS[name].Settings
    where = f"bad setting in [detector.methods.{name}]"
    if unknown := sorted(table.keys() - kind.model_fields.keys()):
        raise UserError(f"{where}: {unknown[0]} is none of {', '.join(kind.model_fields)}")
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        raise UserError(f"{where}: {explain(error)}") from None


def read_model(file: Path) -> ElmModel:
    try:
        with file.open("rb") as stream:
            raw = stream.read(MAX_MODEL_BYTES + 1)
        if len(raw) > MAX_MODEL_BYTES:
            raise UserError(f"{file} is too large for an ELM model: the limit is 4 MiB")
        return ElmModel.model_validate(json.loads(raw))  # json, since it detects the encoding
    except OSError as error:
        raise UserError(f"cannot read the ELM model {file}: {error.strerror}") from None
    except ValidationError as error:
        cause = explain(error)
    except (ValueError, RecursionError):
        cause = "it is not JSON"
    raise UserError(f"{file} is not a version 1 model from `crashcall train`: {cause}")


class DetectorSettings(TuningSection):
    kafka_partitions: int = Field(
        32,
        ge=1,
        le=10_000,
        description="The partitions of a new Kafka topic, and so the most detectors that can be "
        "busy.",
    )
    kafka_replicas: int = Field(1, ge=1, le=9, description="The replicas of a new Kafka topic.")


def profiles(settings: Settings) -> Callable[[Vehicle], Profile]:
    settings.section("detector", DetectorSettings)
    tuning = load_tuning(settings)
    return lambda vehicle: Profile.of(vehicle, tuning)
