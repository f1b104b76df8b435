"""The kinds of device that can be connected, and what an operator is told about one."""

from dataclasses import dataclass
from typing import Literal

from crashcall_schemas.base import Message, Time
from crashcall_schemas.registry import UnitKind

FLEET = "fleet"  # stands for the vehicle in a link that speaks for all of them


@dataclass(frozen=True, kw_only=True)
class DeviceKind:
    name: str
    # `link`: a secret URL for one vehicle. `imei`: its device_id, on the tracker port.
    # `server`: a secret URL for the fleet, and a device_id in each message.
    known_by: Literal["link", "imei", "server"] = "link"
    unit: UnitKind | None = None  # how its samples are to be judged, if it sends any
    for_responders: bool = False
    # What to enter on it, and what its QR code holds: {url}, {host}, {port} and {vehicle_id}.
    steps: tuple[str, ...]
    qr: str | None = "{url}"


class Link(Message):
    """Stored under the hash of its secret."""

    kind: str
    created: Time


class Setup(Message):
    """What to enter on a device. The secret in `url` cannot be shown again."""

    kind: str
    vehicle_id: str | None = None
    device_id: str | None = None
    url: str | None = None
    host: str | None = None
    port: int | None = None
    steps: list[str] = []
    qr: str | None = None
    warnings: list[str] = []
