"""Whom a device speaks for. Each question goes to the store, so a revocation counts at once."""

import asyncio
import re
from typing import NamedTuple

from crashcall_schemas.base import ID_PATTERN
from crashcall_schemas.registry import Vehicle
from crashcall_store import devices, keys
from crashcall_store.connection import Store, StoreError
from crashcall_store.records.devices import FLEET, DeviceKind, Link

_GATHER_S = 0.01


class Owner(NamedTuple):
    id: str
    is_vehicle: bool = True
    is_responder: bool = False


class Directory:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._vehicle_ids: dict[str, str] = {}  # by device id
        self._revision: bytes | None = b"unread"
        self._looking = asyncio.Lock()
        self._next_look: asyncio.Task[str | None] | None = None

    async def by_link(self, kind: DeviceKind, owner_id: str, secret: str) -> Owner | None:
        """A server's link gives an owner that is neither a vehicle nor a responder."""
        for_fleet = kind.known_by == "server"
        if not re.fullmatch(FLEET if for_fleet else ID_PATTERN, owner_id):
            return None
        pipe = self._store.pipeline(transaction=False)
        pipe.hget(devices.links_key(None if for_fleet else owner_id), devices.digest(secret))
        pipe.hexists(keys.VEHICLES, owner_id).hexists(keys.RESPONDERS, owner_id)
        link, is_vehicle, is_responder = await pipe.execute()
        if not link or Link.model_validate_json(link).kind != kind.name:
            return None
        if for_fleet:
            return Owner(FLEET, is_vehicle=False)
        return Owner(owner_id, is_vehicle, is_responder) if is_vehicle or is_responder else None

    async def by_device_id(self, device_id: str) -> Owner | None:
        if self._next_look is None:
            self._next_look = asyncio.create_task(self._look())
        if error := await asyncio.shield(self._next_look):
            raise StoreError(error)
        vehicle_id = self._vehicle_ids.get(device_id)
        return Owner(vehicle_id) if vehicle_id else None

    async def _look(self) -> str | None:
        """One look at the store serves all who asked before it. Returns why it failed, if so."""
        await asyncio.sleep(_GATHER_S)
        async with self._looking:
            self._next_look = None
            try:
                await self._read_if_changed()
            except StoreError as error:
                return repr(error)
        return None

    async def _read_if_changed(self) -> None:
        if (revision := await self._store.get(keys.REGISTRY_REVISION)) != self._revision:
            rows = self._store.hscan_iter(keys.VEHICLES, count=1000)
            vehicles = (Vehicle.model_validate_json(row) async for _, row in rows)
            pairs = [(v.device_id, v.vehicle_id) async for v in vehicles if v.device_id]
            # Of two vehicles with one device id, every ingress must choose the same.
            self._vehicle_ids, self._revision = dict(sorted(pairs, reverse=True)), revision
