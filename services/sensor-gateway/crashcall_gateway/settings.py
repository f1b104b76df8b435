"""The `[gateway]` table."""

from pathlib import Path

from pydantic import Field

from crashcall_gateway.framing import Mode
from crashcall_runtime.settings import Section
from crashcall_schemas.base import Id
from crashcall_schemas.registry import VehicleType


class GatewaySettings(Section):
    vehicle_id: Id
    vehicle: VehicleType = "car"
    mode: Mode = "stream"
    heartbeat_s: float = Field(10, ge=1, le=3600)
    queue_mb: float = Field(10, ge=1, le=1000)
    speed_limit_kmh: float | None = Field(None, gt=0, le=500)

    def folder(self, data_dir: Path) -> Path:
        return data_dir / "gateway" / self.vehicle_id
