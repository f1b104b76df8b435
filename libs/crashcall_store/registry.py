"""Vehicles, contacts and responders in Redis."""

from collections.abc import Iterable, Sequence

from pydantic import TypeAdapter

from crashcall_schemas.registry import ALL_VEHICLES, Contact, Responder, Vehicle
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store

_CONTACTS = TypeAdapter(list[Contact])


def queue_vehicles(pipe: Pipe, vehicles: Iterable[Vehicle]) -> None:
    _queue(pipe, keys.VEHICLES, {v.vehicle_id: v.model_dump_json() for v in vehicles})


def queue_responders(pipe: Pipe, responders: Iterable[Responder]) -> None:
    _queue(pipe, keys.RESPONDERS, {r.responder_id: r.model_dump_json() for r in responders})


def queue_contacts(pipe: Pipe, contacts: Iterable[Contact]) -> None:
    """Replaces the contacts of each vehicle named."""
    by_vehicle: dict[str, list[Contact]] = {}
    for contact in contacts:
        by_vehicle.setdefault(contact.vehicle_id, []).append(contact)
    _queue(pipe, keys.CONTACTS, {v: _CONTACTS.dump_json(c).decode() for v, c in by_vehicle.items()})


def queue_removal(pipe: Pipe, table: str, owner_id: str) -> None:
    pipe.hdel(table, owner_id)
    pipe.incr(keys.REGISTRY_REVISION)


def _queue(pipe: Pipe, table: str, rows: dict[str, str]) -> None:
    if rows:
        pipe.hset(table, mapping=rows)
        pipe.incr(keys.REGISTRY_REVISION)  # tells services to drop what they have cached


def parse_vehicle(vehicle_id: str, stored: bytes | None) -> Vehicle:
    """An unregistered vehicle is a car: its crash must still be sent."""
    return Vehicle.model_validate_json(stored) if stored else Vehicle(vehicle_id=vehicle_id)


def parse_contacts(stored: bytes | None) -> list[Contact]:
    return _CONTACTS.validate_json(stored) if stored else []


async def get_vehicle(store: Store, vehicle_id: str) -> Vehicle:
    return parse_vehicle(vehicle_id, await store.hget(keys.VEHICLES, vehicle_id))


async def get_contacts(store: Store, vehicle_id: str) -> list[Contact]:
    """The vehicle's own contacts, then those for all vehicles."""
    lists = await store.hmget(keys.CONTACTS, [vehicle_id, ALL_VEHICLES])
    return [contact for stored in lists for contact in parse_contacts(stored)]


async def get_responders(store: Store, ids: Sequence[str] | None = None) -> list[Responder]:
    """The registered ones among `ids`, or all."""
    if ids is None:
        stored = await store.hvals(keys.RESPONDERS)
    else:
        stored = await store.hmget(keys.RESPONDERS, ids) if ids else []
    return [Responder.model_validate_json(text) for text in stored if text]
