"""The `[locator]` settings."""

from pydantic import Field

from crashcall_runtime.settings import Section


class LocatorSettings(Section):
    stale_s: float = Field(
        300, gt=0, le=86_400, description="How long an ambulance's reported position is used."
    )
    busy_s: float = Field(
        7200,
        gt=0,
        le=86_400,
        description="How long a crew that reported busy and then fell silent stays busy.",
    )
    routing_timeout_s: float = Field(
        1, gt=0, le=60, description="How long routing may take before straight lines are used."
    )
