"""Erasing a vehicle's data on request, and crashes that have outlived their retention."""

import contextlib
import json
import logging
import re
import time
from collections.abc import Sequence
from functools import partial

import aiomqtt

from crashcall_runtime import aio_mqtt
from crashcall_runtime.errors import UserError
from crashcall_runtime.mqtt import Broker
from crashcall_schemas import topics
from crashcall_schemas.base import ID_PATTERN, ID_RULE
from crashcall_store import incidents, keys, registry
from crashcall_store.connection import Pipe, Store, StoreError, transact
from crashcall_store.streams import Fields, entries

log = logging.getLogger(__name__)


class CrashStillOpen(UserError):
    """Erasing it would leave help half arranged, with nobody told."""


async def erase_vehicle(store: Store, vehicle_id: str) -> int:
    """Returns how many crashes went. If it is interrupted, calling it again finishes the job."""
    if not re.fullmatch(ID_PATTERN, vehicle_id):  # `*` would match every vehicle's keys
        raise UserError(f"vehicle_id: must be {ID_RULE}")
    # A new crash, or a change to an old one, makes us look again.
    erased = await transact(store, partial(_erase, store, vehicle_id), keys.crashes_of(vehicle_id))
    # The append-only file holds every old value until it is rewritten. Hosted stores may refuse.
    with contextlib.suppress(StoreError):
        await store.bgrewriteaof()
    return erased


async def _erase(store: Store, vehicle_id: str, pipe: Pipe) -> int:
    crash_ids = [i.decode() for i in await pipe.zrange(keys.crashes_of(vehicle_id), 0, -1)]
    await _watch_ended(pipe, crash_ids)
    parts = await _crash_parts(store, crash_ids)
    parts += await _matching(store, keys.vehicle_part(vehicle_id, "*"))
    copies = {
        stream: [i async for i, f in entries(store, stream) if _about(f, vehicle_id, crash_ids)]
        for stream in (keys.EVENTS, keys.ACTIONS, keys.OUTBOX)
    }
    rejections = await store.lrange(keys.REJECTIONS, 0, -1)

    pipe.multi()
    _queue_erasure(pipe, dict.fromkeys(crash_ids, vehicle_id), parts)
    _queue_rows(pipe, vehicle_id, rejections)
    # The detector forgets the vehicle when it sees these, and a resent crash stays erased.
    pipe.zadd(keys.ERASED, dict.fromkeys([keys.digest(vehicle_id), *crash_ids], time.time()))
    pipe.incr(keys.ERASURES)
    for stream, entry_ids in copies.items():
        if entry_ids:
            pipe.xdel(stream, *entry_ids)
    return len(crash_ids)


async def _watch_ended(pipe: Pipe, crash_ids: list[str]) -> None:
    if not crash_ids:
        return
    await pipe.watch(*map(keys.crash, crash_ids))
    scores = await pipe.zmscore(keys.OPEN_CRASHES, crash_ids)
    for crash_id, score in zip(crash_ids, scores, strict=True):
        if score is not None:
            raise CrashStillOpen(f"crash {crash_id} of this vehicle is still open: close it first")
        for send in await incidents.get_sends(pipe, crash_id):
            if send.purpose == "stand_down" and send.state in ("pending", "sending"):
                raise CrashStillOpen(f"the stand-down of crash {crash_id} has yet to be sent")


def _queue_rows(pipe: Pipe, vehicle_id: str, rejections: list[bytes]) -> None:
    for table in (keys.VEHICLES, keys.CONTACTS):
        registry.queue_removal(pipe, table, vehicle_id)
    for table in (keys.SIGHTINGS, keys.UNIT_STATUS):
        pipe.hdel(table, vehicle_id)
    for index in (keys.AT_SPEED, keys.VANISHED):
        pipe.zrem(index, vehicle_id)
    for rejection in rejections:
        if json.loads(rejection).get("vehicle_id") == vehicle_id:
            pipe.lrem(keys.REJECTIONS, 0, rejection)


def _about(fields: Fields, vehicle_id: str, crash_ids: list[str]) -> bool:
    """Whether an entry of the event stream, the action stream or the outbox is this vehicle's."""
    if topic := fields.get(b"topic"):
        return any(t.of(vehicle_id).encode() == topic for t in topics.ALL if "{id}" in t.path)
    text = fields.get(b"event") or fields.get(b"action", b"")
    named = f'"{vehicle_id}"'.encode() in text
    if b"event" in fields and not named:  # parsing every one would take most of the time
        return False
    try:
        entry = json.loads(text)
        return entry.get("vehicle_id") == vehicle_id or entry.get("crash_id") in crash_ids
    except (ValueError, AttributeError):
        return named


async def forget_status(broker: Broker, vehicle_id: str) -> None:
    """Clears the status that the broker retains, which would bring the vehicle back."""
    try:
        async with aio_mqtt.connect(broker, "erasure") as client:
            await client.publish(topics.STATUS.of(vehicle_id), b"", qos=1, retain=True)
    except aiomqtt.MqttError as error:
        log.warning("the broker may still retain a status: %s", error)


async def erase_crashes(store: Store, vehicles_by_crash: dict[str, str]) -> None:
    """Leaves their entries in the streams, which are trimmed by the same retention."""
    parts = await _crash_parts(store, list(vehicles_by_crash))
    pipe = store.pipeline()
    _queue_erasure(pipe, vehicles_by_crash, parts)
    await pipe.execute()


def _queue_erasure(pipe: Pipe, vehicles_by_crash: dict[str, str], parts: list[str]) -> None:
    if parts:
        pipe.unlink(*parts)
    for crash_id, vehicle_id in vehicles_by_crash.items():
        pipe.unlink(keys.crash(crash_id))
        incidents.queue_forget(pipe, crash_id)
        for index in (keys.CRASHES, keys.OPEN_CRASHES, keys.crashes_of(vehicle_id)):
            pipe.zrem(index, crash_id)


async def _crash_parts(store: Store, crash_ids: Sequence[str]) -> list[str]:
    if not crash_ids:
        return []
    wanted = set(crash_ids)
    parts = await _matching(store, keys.crash_part("*", "*"))
    return [part for part in parts if crash_of(part) in wanted]


def crash_of(key: str) -> str | None:
    """The id of the crash that a key belongs to, if any."""
    rest = key.removeprefix(keys.crash(""))
    return rest.partition(":")[0] if rest != key else None


async def _matching(store: Store, pattern: str) -> list[str]:
    return [key.decode() async for key in store.scan_iter(pattern, count=2000)]
