"""Field types and the base class that every message shares."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
)

# An id is one level of an MQTT topic, so it can hold no "/", "+" or "#".
ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_.:@-]{0,63}$"
ID_RULE = "1 to 64 letters, digits or _ . : @ -, starting with a letter or digit"


def _in_utc(value: datetime) -> datetime:
    try:
        return value.astimezone(UTC)
    except OverflowError:
        raise ValueError("the time is out of range") from None


Id = Annotated[str, Field(pattern=ID_PATTERN)]
Time = Annotated[AwareDatetime, AfterValidator(_in_utc)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


class Message(BaseModel):
    """Immutable, and blind to unknown fields so that older readers accept newer writers."""

    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False)


def utc(unix_s: float) -> datetime:
    """A Unix time as messages carry it, to the millisecond."""
    return datetime.fromtimestamp(round(unix_s, 3), UTC)


def explain(error: ValidationError) -> str:
    """One line naming the first few bad fields. It never repeats the input, which may be huge."""
    causes = []
    for problem in error.errors(include_url=False, include_input=False)[:3]:
        field = ".".join(str(part)[:40] for part in problem["loc"])
        cause = problem["msg"].removeprefix("Value error, ")
        if problem.get("ctx", {}).get("pattern") == ID_PATTERN:
            cause = f"must be {ID_RULE}"
        causes.append(f"{field}: {cause}" if field else cause)
    return "; ".join(causes)
