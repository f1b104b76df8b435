"""Reading the whole store while the services run, and loading one all or not at all."""

import secrets
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase

from redis import WatchError

from crashcall_cli.backups.records import Record, batches, queue_read, take_record
from crashcall_runtime.errors import UserError
from crashcall_store import keys
from crashcall_store.connection import SyncStore
from crashcall_store.erasure import crash_of

_OURS = keys.PREFIX + "*"
_STAGED = "crashcall-restoring:"
_SETTLED_AFTER_S = 24 * 3600
_ATTEMPTS = 20
_BATCH = 200


def read_store(store: SyncStore, now_s: float) -> Iterator[Record]:
    """Old, ended crashes a few at a time, and then everything else as of one instant.

    A crash in progress must match its timers and stream entries, or it could stall when restored.
    """
    settled = set(store.zrangebyscore(keys.CRASHES, "-inf", now_s - _SETTLED_AFTER_S))
    settled_ids = {i.decode() for i in settled - set(store.zrange(keys.OPEN_CRASHES, 0, -1))}
    history = {key for key in _matching(store, _OURS) if crash_of(key) in settled_ids}
    for batch in batches(sorted(history), _BATCH):
        yield from _read(store, batch)[0]
    for _ in range(_ATTEMPTS):
        live = _matching(store, _OURS) - history
        records, present = _read(store, sorted(live), list_keys=True)
        missed = _lasting(store, present - history - live)
        # A large fleet gains such keys all the time, and nothing depends on their instant.
        if all(fnmatchcase(key, keys.vehicle_part("*", "*")) for key in missed):
            yield from records + _read(store, sorted(missed))[0]
            return
    raise UserError("crashes are arriving too fast for a consistent backup: try again")


def _lasting(store: SyncStore, names: set[str]) -> set[str]:
    """Without the leases and replies, which come and go all the time and mean nothing later."""
    pipe = store.pipeline()
    for name in names:
        pipe.ttl(name)
    return {name for name, ttl_s in zip(names, pipe.execute(), strict=True) if not 0 <= ttl_s < 60}


def _read(
    store: SyncStore, names: Sequence[str], list_keys: bool = False
) -> tuple[list[Record], set[str]]:
    pipe = store.pipeline()
    for name in names:
        pipe.type(name)
    plan = [
        (name, kind.decode(), _groups(store, name) if kind == b"stream" else [])
        for name, kind in zip(names, pipe.execute(), strict=True)
        if kind != b"none"
    ]
    for step in plan:
        queue_read(pipe, *step)
    if list_keys:
        pipe.keys(_OURS)
    replies = iter(pipe.execute())
    records = [record for step in plan if (record := take_record(replies, *step))]
    return records, {key.decode() for key in next(replies, [])}


def _groups(store: SyncStore, stream: str) -> list[str]:
    return [group["name"].decode() for group in store.xinfo_groups(stream)]


def require_empty(store: SyncStore) -> None:
    if found := _matching(store, _OURS) - {keys.FORMAT}:
        raise UserError(
            f"the store is not empty (it has {min(found)}): stop the services, and restore into "
            "a new data folder or an empty Redis"
        )


def load_store(store: SyncStore, records: Iterable[Record]) -> int:
    """Writes under another prefix, and renames in one transaction. Returns the number of keys."""
    _drop_staged(store)  # of a restore that was killed
    stage = f"{_STAGED}{secrets.token_hex(4)}:"
    try:
        expiries = _stage(store, records, stage)
        _commit(store, stage, expiries)
    finally:
        _drop_staged(store)
    return len(expiries)


def _stage(store: SyncStore, records: Iterable[Record], stage: str) -> dict[str, int | None]:
    expiries = {}
    pipe = store.pipeline(transaction=False)
    for record in records:
        expiries[record.key] = record.expires_ms
        record.queue_write(pipe, stage + record.key)
        if len(pipe) >= _BATCH:
            pipe.execute()
    pipe.execute()
    return expiries


def _commit(store: SyncStore, stage: str, expiries: dict[str, int | None]) -> None:
    with store.pipeline() as pipe:
        pipe.watch(keys.HEARTBEATS, keys.EVENTS, keys.REGISTRY_REVISION)
        require_empty(store)
        pipe.multi()
        for key, expires_ms in expiries.items():
            pipe.rename(stage + key, key)
            if expires_ms:
                pipe.pexpireat(key, expires_ms)
        try:
            pipe.execute()
        except WatchError:
            raise UserError("a service began to use the store: stop it, and try again") from None


def _drop_staged(store: SyncStore) -> None:
    for batch in batches(list(_matching(store, _STAGED + "*")), _BATCH):
        store.unlink(*batch)


def _matching(store: SyncStore, pattern: str) -> set[str]:
    return {key.decode() for key in store.scan_iter(pattern, count=2000)}
