"""The whole registry in memory, so that a search of a large fleet reads nothing from the store."""

import asyncio
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Request

from crashcall_schemas.registry import ALL_VEHICLES, Contact, Responder, Vehicle
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.records.folding import folded
from crashcall_store.registry import parse_contacts

Row = TypeVar("Row")


Entry = tuple[Row, str]  # a row, and the text by which it is found


def entry(row: Row, *texts: str | None) -> Entry[Row]:
    return row, folded("\n".join(filter(None, texts)))


def find(entries: list[Entry[Row]], query: str) -> list[Row]:
    """The rows that hold every word."""
    for word in map(folded, query.split()):
        entries = [found for found in entries if word in found[1]]
    return [row for row, _ in entries]


class Directory:
    def __init__(
        self,
        vehicles: list[Entry[Vehicle]],
        contacts: list[Entry[Contact]],
        responders: list[Entry[Responder]],
    ) -> None:
        self.vehicle_entries = sorted(vehicles, key=lambda found: found[0].vehicle_id)
        self.vehicles = {vehicle.vehicle_id: vehicle for vehicle, _ in self.vehicle_entries}
        # A contact is also found by its vehicle's plate. Those for all vehicles sort first.
        plates = {name: folded(v.plate) for name, v in self.vehicles.items() if v.plate}
        self.contact_entries = [
            (contact, f"{text}\n{plates.get(contact.vehicle_id, '')}")
            for contact, text in sorted(contacts, key=lambda found: found[0].vehicle_id)
        ]
        self.contacts = [contact for contact, _ in self.contact_entries]
        self.contact_counts = Counter(contact.vehicle_id for contact in self.contacts)
        self.responder_entries = sorted(responders, key=lambda found: _crews_first(found[0]))
        self.responders = [responder for responder, _ in self.responder_entries]


def _crews_first(responder: Responder) -> tuple[bool, str]:
    return responder.kind == "hospital", (responder.name or responder.responder_id).casefold()


def _vehicle(stored: bytes) -> list[Entry[Vehicle]]:
    v = Vehicle.model_validate_json(stored)
    return [entry(v, v.vehicle_id, v.plate, v.driver, v.type, v.vin, v.device_id)]


def _contacts(stored: bytes) -> list[Entry[Contact]]:
    return [
        entry(
            c, c.vehicle_id.replace(ALL_VEHICLES, "all vehicles"), c.name, c.role, c.phone, c.email
        )
        for c in parse_contacts(stored)
    ]


def _responder(stored: bytes) -> list[Entry[Responder]]:
    r = Responder.model_validate_json(stored)
    return [entry(r, r.responder_id, r.name, r.kind, r.phone)]


class _Table(Generic[Row]):
    """Parses only the rows that have changed, since parsing takes most of the time."""

    def __init__(self, key: str, parse: Callable[[bytes], list[Entry[Row]]]) -> None:
        self._key, self._parse = key, parse
        self._known: dict[bytes, list[Entry[Row]]] = {}

    async def read(self, store: Store) -> list[Entry[Row]]:
        # In pieces, as one reply this large would hold up the store. A scan may repeat a row.
        rows = {name: row async for name, row in store.hscan_iter(self._key, count=1000)}
        self._known = await asyncio.to_thread(self._parsed, rows.values())
        return [found for entries in self._known.values() for found in entries]

    def _parsed(self, rows: Iterable[bytes]) -> dict[bytes, list[Entry[Row]]]:
        return {row: self._known.get(row) or self._parse(row) for row in rows}


class DirectoryCache:
    """Reads the store again only when the registry has changed."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, asyncio.Lock()
        self._vehicles = _Table(keys.VEHICLES, _vehicle)
        self._contacts = _Table(keys.CONTACTS, _contacts)
        self._responders = _Table(keys.RESPONDERS, _responder)
        self._kept: tuple[bytes | None, Directory] | None = None

    async def get(self) -> Directory:
        async with self._lock:
            revision = await self._store.get(keys.REGISTRY_REVISION)
            if self._kept is None or self._kept[0] != revision:
                self._kept = revision, await self._read()
            return self._kept[1]

    async def _read(self) -> Directory:
        vehicles = await self._vehicles.read(self._store)
        contacts = await self._contacts.read(self._store)
        responders = await self._responders.read(self._store)
        return await asyncio.to_thread(Directory, vehicles, contacts, responders)


async def _directory(request: Request) -> Directory:
    cache: DirectoryCache = request.app.state.directory
    return await cache.get()


AppDirectory = Annotated[Directory, Depends(_directory)]
