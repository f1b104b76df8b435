"""Keeps what the detector remembers of a vehicle from being written back after its erasure."""

from collections.abc import Callable, Iterable

from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore, transact
from crashcall_store.watching import watch_and_read_sync


class Erasures:
    def __init__(self, store: SyncStore) -> None:
        self._store = store
        self._count: bytes | None = None

    def write(
        self,
        queue: Callable[[Pipe], None],
        remembered: Callable[[], Iterable[str]],
        forget: Callable[[str, float], None],
    ) -> None:
        """One transaction. After an erasure, `forget` first hears who was erased, and when."""

        def work(pipe: Pipe) -> None:
            reads = self._store.pipeline().get(keys.ERASURES)
            [count] = watch_and_read_sync(pipe, reads, keys.ERASURES)
            if count != self._count:
                for vehicle_id, erased_s in self._erased_among(list(remembered())):
                    forget(vehicle_id, erased_s)
                self._count = count
            pipe.multi()
            queue(pipe)

        transact(self._store, work)

    def _erased_among(self, vehicle_ids: list[str]) -> list[tuple[str, float]]:
        digests = [keys.digest(vehicle_id) for vehicle_id in vehicle_ids]
        times = self._store.zmscore(keys.ERASED, digests) if digests else []
        return [(i, time_s) for i, time_s in zip(vehicle_ids, times, strict=True) if time_s]
