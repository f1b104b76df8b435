"""Who is in the demo. Every number is from the range reserved for fiction."""

from pathlib import Path

from crashcall_lab import town
from crashcall_locator.roads.importing import import_roads
from crashcall_schemas.registry import ALL_VEHICLES, Contact, Role, Vehicle, VehicleType
from crashcall_store import registry
from crashcall_store.connection import SyncStore

DOOMED = "demo-1"
ROUTES = {f"demo-{number}": route for number, route in enumerate(town.ROUTES[:3], start=2)}

_ROLES: tuple[Role, ...] = ("family", "driver")
CONTACTS = [
    Contact(vehicle_id=ALL_VEHICLES, role="dispatch", name="Dispatch desk", phone="+12025550150"),
    Contact(vehicle_id=ALL_VEHICLES, role="owner", name="Fleet office", phone="+12025550151"),
    *(
        Contact(
            vehicle_id=vehicle_id,
            role=role,
            name=f"{'Family of driver' if role == 'family' else 'Demo driver'} {number}",
            phone=f"+120255501{6 + column}{number}",
        )
        for number, vehicle_id in enumerate([DOOMED, *ROUTES], start=1)
        for column, role in enumerate(_ROLES)
    ),
]
NAMES = {c.phone: c.name for c in CONTACTS} | {r.phone: r.name for r in town.RESPONDERS}


def enrol(store: SyncStore, data_dir: Path, doomed_type: VehicleType) -> None:
    vehicles = [
        Vehicle(
            vehicle_id=vehicle_id,
            type=doomed_type if vehicle_id == DOOMED else "car",
            plate=f"DEMO {number:03}",
            driver=f"Demo driver {number}",
        )
        for number, vehicle_id in enumerate([DOOMED, *ROUTES], start=1)
    ]
    pipe = store.pipeline()
    registry.queue_vehicles(pipe, vehicles)
    registry.queue_contacts(pipe, CONTACTS)
    registry.queue_responders(pipe, town.RESPONDERS)
    pipe.execute()
    town.write_map(data_dir / "town.osm")
    import_roads(data_dir / "town.osm", data_dir)
