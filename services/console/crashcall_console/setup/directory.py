"""The whole registry in memory, so that a search of a large fleet reads nothing from the store."""

import asyncio
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Request

from crashcall_schemas.registry import ALL_VEHICLES, Contact, Responder, Vehicle
from crashcall_store import keys
from crashcall_store.connection import Store
from crashcall_store.registry import parse_contacts

Row = TypeVar("Row")

_UNSEARCHED = str.maketrans("", "", " -.()+" + "".join(map(chr, range(0x300, 0x370))))


def folded(text: str) -> str:
    """Without case, accents, spaces, or the punctuation of plates and phone numbers."""
    return unicodedata.normalize("NFKD", text).casefold().translate(_UNSEARCHED)


class Index(Generic[Row]):
    def __init__(self, entries: Iterable[tuple[Row, Iterable[str | None]]]) -> None:
        self._entries = [(row, folded("\n".join(filter(None, texts)))) for row, texts in entries]

    def find(self, query: str) -> list[Row]:
        """The rows that hold every word."""
        found = self._entries
        for word in map(folded, query.split()):
            found = [entry for entry in found if word in entry[1]]
        return [row for row, _ in found]


class Directory:
    def __init__(self, vehicles: list[bytes], contacts: list[bytes], responders: list[bytes]):
        by_id = {v.vehicle_id: v for v in map(Vehicle.model_validate_json, vehicles)}
        self.vehicles = dict(sorted(by_id.items()))
        self.contacts = sorted(
            (contact for stored in contacts for contact in parse_contacts(stored)),
            key=lambda contact: contact.vehicle_id,  # `*` sorts first
        )
        self.responders = sorted(
            map(Responder.model_validate_json, responders),
            key=lambda r: (r.kind == "hospital", (r.name or r.responder_id).casefold()),
        )
        self.contact_counts = Counter(contact.vehicle_id for contact in self.contacts)
        self.vehicle_index = Index(
            (v, (v.vehicle_id, v.plate, v.driver, v.type, v.vin, v.device_id))
            for v in self.vehicles.values()
        )
        self.contact_index = Index(
            (c, (c.name, c.role, c.phone, c.email, c.language, *self._names_of(c)))
            for c in self.contacts
        )
        self.responder_index = Index(
            (r, (r.responder_id, r.name, r.kind, r.phone, r.language)) for r in self.responders
        )

    def _names_of(self, contact: Contact) -> tuple[str, str | None]:
        vehicle = self.vehicles.get(contact.vehicle_id)
        owner = "all vehicles" if contact.vehicle_id == ALL_VEHICLES else contact.vehicle_id
        return owner, vehicle.plate if vehicle else None


async def read_directory(store: Store) -> Directory:
    tables = []
    for key in (keys.VEHICLES, keys.CONTACTS, keys.RESPONDERS):
        # In pieces, as one reply this large would hold up the store. A scan may repeat a row.
        rows = {name: row async for name, row in store.hscan_iter(key, count=1000)}
        tables.append(list(rows.values()))
    return await asyncio.to_thread(Directory, *tables)


class DirectoryCache:
    """Reads it again only when the registry has changed."""

    def __init__(self, store: Store) -> None:
        self._store, self._lock = store, asyncio.Lock()
        self._kept: tuple[bytes | None, Directory] | None = None

    async def get(self) -> Directory:
        async with self._lock:
            revision = await self._store.get(keys.REGISTRY_REVISION)
            if self._kept is None or self._kept[0] != revision:
                self._kept = revision, await read_directory(self._store)
            return self._kept[1]


async def _directory(request: Request) -> Directory:
    cache: DirectoryCache = request.app.state.directory
    return await cache.get()


AppDirectory = Annotated[Directory, Depends(_directory)]
