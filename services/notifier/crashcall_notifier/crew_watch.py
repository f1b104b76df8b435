"""Wakes the incidents that a crew's report matters to. Positions are stored, not streamed."""

import contextlib
from collections.abc import Awaitable, Callable

from crashcall_notifier.sending.lanes import nap
from crashcall_notifier.store.incident_writes import WANTING
from crashcall_store import positions
from crashcall_store.connection import Store, StoreError
from crashcall_store.incidents import RESERVATIONS


class CrewWatch:
    """What it remembers only saves work: a new one wakes every incident that might need it."""

    def __init__(self, store: Store, wake: Callable[[str], Awaitable[None]]) -> None:
        self._store, self._wake = store, wake
        self._reports: dict[bytes, bytes | None] = {}  # of the reserved ambulances
        self._free: set[bytes] = set()

    async def run(self) -> None:
        while True:
            with contextlib.suppress(StoreError):
                await self._look()
            await nap()

    async def _look(self) -> None:
        pipe = self._store.pipeline().hgetall(RESERVATIONS).zrange(WANTING, 0, -1)
        holders, wanting = await pipe.execute()
        stored = await self._store.hmget(positions.POSITIONS, list(holders)) if holders else []
        reports = dict(zip(holders, stored, strict=True))
        for ambulance_id, report in reports.items():
            if report != self._reports.get(ambulance_id):
                await self._wake(holders[ambulance_id].decode())
        reported = await self._store.zrange(positions.POSITIONS_GEO, 0, -1) if wanting else []
        free = {*reported} - {*holders}
        await self._offer((free - self._free) | ({*self._reports} - {*holders}), wanting)
        self._reports, self._free = reports, free

    async def _offer(self, freed: set[bytes], wanting: list[bytes]) -> None:
        """To the gravest and oldest crashes first, until all are taken."""
        for crash_id in wanting if freed else ():
            await self._wake(crash_id.decode())
            if all(await self._store.hmget(RESERVATIONS, list(freed))):
                return
