"""The record of crashes. Each change is stored, streamed and queued for MQTT in one transaction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from crashcall_schemas import topics
from crashcall_schemas.events import ENDED, CrashEvent, Stage
from crashcall_store import keys
from crashcall_store.connection import Pipe, Store, transact
from crashcall_store.outbox import queue_publish
from crashcall_store.streams import Fields
from crashcall_store.watching import watch_and_read

Source = Literal["detector", "locator", "notifier", "console"]


@dataclass(frozen=True)
class Change:
    """An entry of the event stream."""

    stage: Stage
    source: Source
    event: CrashEvent

    @classmethod
    def parse(cls, fields: Fields) -> Self:
        event = CrashEvent.model_validate_json(fields[b"event"])
        return cls(fields[b"stage"].decode(), fields[b"source"].decode(), event)  # type: ignore[arg-type]


def queue_change(pipe: Pipe, stage: Stage, source: Source, event: CrashEvent) -> CrashEvent:
    """Queues the next revision. The caller must have WATCHed the crash's key before reading it."""
    event = event.model_copy(update={"revision": event.revision + 1})
    text = event.model_dump_json()
    pipe.set(keys.crash(event.crash_id), text)
    pipe.xadd(keys.EVENTS, {"stage": stage, "source": source, "event": text})
    if event.trigger == "canary":
        # The system's own check passes through every service, but nobody else hears of it.
        pipe.expire(keys.crash(event.crash_id), 3600)
        return event
    index = {event.crash_id: event.time.timestamp()}
    pipe.zadd(keys.CRASHES, index)
    pipe.zadd(keys.crashes_of(event.vehicle_id), index)
    if event.status in ENDED:
        pipe.zrem(keys.OPEN_CRASHES, event.crash_id)
    else:
        pipe.zadd(keys.OPEN_CRASHES, index)
    queue_publish(pipe, topics.CRASHES[stage].of(event.vehicle_id), text)
    return event


def parse_crash(stored: bytes | None) -> CrashEvent | None:
    return CrashEvent.model_validate_json(stored) if stored else None


async def get_crash(store: Store, crash_id: str) -> CrashEvent | None:
    return parse_crash(await store.get(keys.crash(crash_id)))


async def get_crashes(store: Store, crash_ids: Sequence[bytes]) -> list[CrashEvent]:
    """The crashes behind ids read from an index, less any erased since."""
    stored = await store.mget([keys.crash(i.decode()) for i in crash_ids]) if crash_ids else []
    return [CrashEvent.model_validate_json(text) for text in stored if text]


async def change_crash(
    store: Store,
    crash_id: str,
    source: Source,
    change: Callable[[CrashEvent | None], tuple[Stage, CrashEvent] | None],
) -> CrashEvent | None:
    """Applies a pure change to the stored crash, again if another service got in between."""

    async def write(pipe: Pipe) -> CrashEvent | None:
        key = keys.crash(crash_id)
        [stored] = await watch_and_read(pipe, store.pipeline().get(key), key)
        current = parse_crash(stored)
        if (result := change(current)) is None:
            return current
        pipe.multi()
        return queue_change(pipe, result[0], source, result[1])

    return await transact(store, write)
