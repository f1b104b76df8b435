"""The `[detector]` settings."""

from collections.abc import Callable

from pydantic import Field

from crashcall_detection.findings import Profile
from crashcall_detector.tuning import TuningSection, load_tuning
from crashcall_runtime.settings import Settings
from crashcall_schemas.registry import Vehicle


class DetectorSettings(TuningSection):
    kafka_partitions: int = Field(32, ge=1, le=10_000)
    kafka_replicas: int = Field(1, ge=1, le=9)


def profiles(settings: Settings) -> Callable[[Vehicle], Profile]:
    settings.section("detector", DetectorSettings)
    tuning = load_tuning(settings)
    return lambda vehicle: Profile.of(vehicle, tuning)
