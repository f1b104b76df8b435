"""Fills a store as the services would."""

from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.crashes import queue_change
from crashcall_store.streams import GROUPS


def add_crash(store, crash_id, vehicle_id, time_s, status="closed", **fields):
    event = CrashEvent(
        crash_id=crash_id,
        vehicle_id=vehicle_id,
        time=utc(time_s),
        severity="severe",
        status=status,
        **fields,
    )
    pipe = store.pipeline()
    queue_change(pipe, "detected", "detector", event)
    pipe.rpush(keys.window(crash_id), b"\xcc\x00\xff frame")
    pipe.execute()


def read(store, stream, group, consumer="worker", count=None):
    """The ids that the consumer now holds."""
    known = store.xinfo_groups(stream) if store.exists(stream) else []
    if group.encode() not in [info["name"] for info in known]:
        store.xgroup_create(stream, group, id="0", mkstream=True)
    reply = store.xreadgroup(group, consumer, {stream: ">"}, count)
    return [entry_id for _, entries in reply for entry_id, _ in entries]


def handle_everything(store):
    for stream, groups in GROUPS.items():
        for group in groups:
            if ids := read(store, stream, group):
                store.xack(stream, group, *ids)


def contents(store):
    """Every key's value, read without the code under test."""
    readers = {
        b"string": store.get,
        b"hash": store.hgetall,
        b"set": store.smembers,
        b"list": lambda key: store.lrange(key, 0, -1),
        b"zset": lambda key: store.zrange(key, 0, -1, withscores=True),
        b"stream": store.xrange,
    }
    return {key.decode(): readers[store.type(key)](key) for key in store.scan_iter()}
