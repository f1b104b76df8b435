"""The `[locator]` settings."""

from pydantic import Field

from crashcall_runtime.settings import Section


class LocatorSettings(Section):
    stale_s: float = Field(300, gt=0, le=86_400)  # an older position is not live
    busy_s: float = Field(7200, gt=0, le=86_400)  # how long a silent crew stays busy
    routing_timeout_s: float = Field(1, gt=0, le=60)
