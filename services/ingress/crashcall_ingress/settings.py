"""The `[ingress]` table of the settings."""

from pydantic import Field

from crashcall_runtime.settings import Port, Section


class IngressSettings(Section):
    http_port: Port | None = Field(
        None,
        description="Also serves `/in/…` on this port, so that a proxy can spare the consoles.",
    )
    public_port: int | None = Field(
        None,
        ge=0,
        le=65535,
        description="The tracker port as trackers see it, if a proxy changes it. 0 means that the "
        "proxy does not pass it.",
    )
    max_connections: int = Field(
        20_000, ge=1, description="Past this many trackers, the quietest connection is closed."
    )
    idle_s: float = Field(1800, gt=0, description="How long a tracker's connection may be silent.")
    trace_hz: float = Field(
        100,
        ge=4,
        le=2000,
        description="The sample rate of crash traces. It must match the trackers, which do not "
        "send it.",
    )
