"""Who takes part. Each vehicle has its own place, station and relative, with their own numbers."""

from dataclasses import dataclass, replace

from crashcall_lab.benchmarks.load.traffic import SITE
from crashcall_schemas.block import Block
from crashcall_schemas.registry import Contact, Responder, Vehicle
from crashcall_store import registry
from crashcall_store.connection import SyncStore

MOST = 2500  # of vehicles on one system, whose store takes ever longer to start
ID_PATTERN = r"chaos\d+x"
_ROW, _APART_DEG = 50, 0.008  # any closer, and they would be one pile-up


@dataclass(frozen=True)
class Victim:
    number: int

    @property
    def vehicle_id(self) -> str:
        return f"chaos{self.number}x"

    @property
    def imei(self) -> str:
        return f"{self.number:015}"

    @property
    def phones(self) -> dict[str, str]:
        area, line = divmod(2 * self.number, 100)
        start = f"+1{202 + area}55501"  # 555-01xx is fictional in every area
        return {"crew": f"{start}{line:02}", "family": f"{start}{line + 1:02}"}

    def moved(self, block: Block) -> Block:
        if not (fix := block.fix):
            return block
        lat, lon = self.place(fix.lat, fix.lon)
        return replace(block, fix=fix._replace(lat=lat, lon=lon))

    def place(self, lat: float, lon: float) -> tuple[float, float]:
        north, east = divmod(self.number, _ROW)
        return lat + north * _APART_DEG, lon + east * _APART_DEG


def register(store: SyncStore, victims: list[Victim]) -> None:
    pipe = store.pipeline()
    vehicles = (Vehicle(vehicle_id=v.vehicle_id, device_id=v.imei) for v in victims)
    registry.queue_vehicles(pipe, vehicles)
    registry.queue_responders(pipe, map(_station, victims))
    registry.queue_contacts(pipe, map(_relative, victims))
    pipe.execute()


def _station(victim: Victim) -> Responder:
    (lat, lon), phone = victim.place(*SITE), victim.phones["crew"]
    name = f"station{victim.number}"
    return Responder(responder_id=name, kind="station", lat=lat, lon=lon, phone=phone)


def _relative(victim: Victim) -> Contact:
    return Contact(vehicle_id=victim.vehicle_id, role="family", phone=victim.phones["family"])
