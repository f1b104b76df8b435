"""The `[ingress]` table of the settings."""

from pydantic import Field

from crashcall_runtime.settings import Port, Section


class IngressSettings(Section):
    http_port: Port | None = None  # serves /in/ here too, for a proxy to spare the consoles
    # The tracker port as trackers see it, if a proxy changes it. 0 if the proxy does not pass it.
    public_port: int | None = Field(None, ge=0, le=65535)
    max_connections: int = Field(20_000, ge=1)
    idle_s: float = Field(1800, gt=0)
    trace_hz: float = Field(100, ge=4, le=2000)  # a setting of the trackers, which they do not send
