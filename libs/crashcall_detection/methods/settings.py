"""How a method gets its settings: `Profile.tuning` holds at most one value of each type."""

from typing import Self, TypeVar

from pydantic import BaseModel, ConfigDict

from crashcall_detection.findings import Profile

T = TypeVar("T")


class MethodSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def of(cls, profile: Profile) -> Self:
        return tuned(profile, cls) or cls()


def tuned(profile: Profile, kind: type[T]) -> T | None:
    return next((value for value in profile.tuning if isinstance(value, kind)), None)
