"""Keeps a flooding unit from delaying the rest.

Each vehicle has a share of the detector's time. Past it, that vehicle's messages are set aside
in the store, unread, and handled in order when there is time. A flood may be a backlog with a
crash in it, so nothing is dropped until the room set aside is full too.
"""

from collections.abc import Callable

from crashcall_schemas import topics
from crashcall_store import keys
from crashcall_store.connection import SyncStore

SHARE = 0.02  # of one core; a vehicle streaming at 100 Hz needs under a hundredth of that
BURST_S = 0.25
MAX_BYTES_A_VEHICLE = 64 * 1024 * 1024
MAX_BYTES = 256 * 1024 * 1024
_BYTES_A_TURN = 256 * 1024
_ENTRY_BYTES = 100  # Redis's own cost, so that empty messages fill the room too

_SIZES = keys.PREFIX + "detector:overflow"


def _list_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "overflow")


def _entry(topic: str, payload: bytes) -> bytes:
    return topic.encode() + b"\0" + payload


class Overflow:
    def __init__(self, store: SyncStore) -> None:
        self._store = store
        self._paid_until_s: dict[str, float] = {}
        self._unwritten: dict[str, list[bytes]] = {}
        # By vehicle, the bytes set aside. Its order is the order of their turns.
        self.waiting: dict[str, int] = {}

    def take_up(self, is_ours: Callable[[str], bool] = lambda _: True) -> None:
        """From now on, works through what any process has set aside for these vehicles."""
        self.commit()
        sizes = {i.decode(): int(size) for i, size in self._store.hgetall(_SIZES).items()}
        self.waiting = {i: size for i, size in sizes.items() if is_ours(i)}

    def charge(self, vehicle_id: str, cost_s: float, now_s: float) -> None:
        paid_until_s = max(self._paid_until_s.get(vehicle_id, 0), now_s) + cost_s / SHARE
        self._paid_until_s[vehicle_id] = paid_until_s
        if paid_until_s > now_s + BURST_S / SHARE:
            self.waiting.setdefault(vehicle_id, 0)

    def forget_debts(self, now_s: float) -> None:
        self._paid_until_s = {i: s for i, s in self._paid_until_s.items() if s > now_s}

    def set_aside(self, topic: str, payload: bytes) -> bool:
        """False if there is no room."""
        vehicle_id = topics.owner_of(topic)
        if self.waiting[vehicle_id] > MAX_BYTES_A_VEHICLE or sum(self.waiting.values()) > MAX_BYTES:
            return False
        entry = _entry(topic, payload)
        self._unwritten.setdefault(vehicle_id, []).append(entry)
        self.waiting[vehicle_id] += len(entry) + _ENTRY_BYTES
        return True

    def commit(self) -> None:
        if self._unwritten:
            pipe = self._store.pipeline()
            for vehicle_id, entries in self._unwritten.items():
                pipe.rpush(_list_key(vehicle_id), *entries)
                pipe.hset(_SIZES, vehicle_id, self.waiting[vehicle_id])
            pipe.execute()
            self._unwritten.clear()

    def next_turn(self) -> tuple[str, list[tuple[str, bytes]]]:
        """A vehicle and its oldest messages. They stay until `done`."""
        vehicle_id = next(iter(self.waiting))
        self.waiting[vehicle_id] = self.waiting.pop(vehicle_id)
        key = _list_key(vehicle_id)
        count = self._store.llen(key) * _BYTES_A_TURN // max(self.waiting[vehicle_id], 1)
        entries = self._store.lrange(key, 0, min(count, 500))
        return vehicle_id, [(t.decode(), p) for t, _, p in (e.partition(b"\0") for e in entries)]

    def done(self, vehicle_id: str, handled: list[tuple[str, bytes]]) -> None:
        """Not to be repeated after an error, as it may have run: take a new turn instead."""
        if not handled:
            self._store.hdel(_SIZES, vehicle_id)
            del self.waiting[vehicle_id]
            return
        entries = [_entry(*message) for message in handled]
        # By value, so that a worker that has lost the vehicle removes nothing that is unhandled.
        pipe = self._store.pipeline()
        for entry in entries:
            pipe.lrem(_list_key(vehicle_id), 1, entry)
        pipe.execute()
        size = sum(len(entry) + _ENTRY_BYTES for entry in entries)
        self.waiting[vehicle_id] = max(0, self.waiting[vehicle_id] - size)
