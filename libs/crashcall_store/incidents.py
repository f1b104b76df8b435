"""Reading the notifier's record of each crash, and queueing actions for it."""

from typing import get_args

from crashcall_store import keys
from crashcall_store.connection import Pipe, Store
from crashcall_store.records.actions import Action
from crashcall_store.records.handling import Incident
from crashcall_store.records.incidents import (
    PRIORITIES,
    ChannelName,
    Notice,
    Send,
    TimelineEntry,
)
from crashcall_store.records.stored_incidents import parse_incident

PREFIX = keys.PREFIX + "notifier:"
TIMERS = PREFIX + "timers"  # crash id, by when it next needs a look
RESERVATIONS = PREFIX + "reservations"  # ambulance id → crash id
FOLLOW_UPS = PREFIX + "follow-ups"  # "crash id/send id", by when to ask after it or hang it up
GIVEN_UP = PREFIX + "given-up"  # "crash id/send id", by time
NOTICES = PREFIX + "alerts"  # cause → the latest Notice

_TIMELINE_KEPT = 1000


def due_key(channel: ChannelName, priority: int) -> str:
    """Sends waiting or under way, as "crash id/send id", by when each is next looked at."""
    return f"{PREFIX}due:{channel}:{priority}"


DUE_KEYS = tuple(due_key(channel, rank) for channel in get_args(ChannelName) for rank in PRIORITIES)


def incident_key(crash_id: str) -> str:
    return keys.crash_part(crash_id, "incident")


def sends_key(crash_id: str) -> str:
    return keys.crash_part(crash_id, "sends")


def timeline_key(crash_id: str) -> str:
    return keys.crash_part(crash_id, "timeline")


async def get_incident(store: Store, crash_id: str) -> Incident | None:
    pipe = store.pipeline().get(incident_key(crash_id)).hvals(sends_key(crash_id))
    stored, sends = await pipe.execute()
    return parse_incident(stored, parse_sends(sends)) if stored else None


async def get_timeline(store: Store, crash_id: str) -> list[TimelineEntry]:
    """Oldest first."""
    stored = await store.lrange(timeline_key(crash_id), 0, -1)
    return [TimelineEntry.model_validate_json(text) for text in stored]


def parse_sends(stored: list[bytes]) -> list[Send]:
    return sorted(map(Send.model_validate_json, stored), key=lambda send: int(send.send_id))


async def get_sends(store: Store, crash_id: str) -> list[Send]:
    """Oldest first."""
    return parse_sends(await store.hvals(sends_key(crash_id)))


async def get_given_up(store: Store, limit: int = 100) -> list[Send]:
    """The whole fleet's failed sends, newest first."""
    pipe = store.pipeline(transaction=False)
    for reference in await store.zrevrange(GIVEN_UP, 0, limit - 1):
        crash_id, send_id = reference.decode().split("/")
        pipe.hget(sends_key(crash_id), send_id)
    return [Send.model_validate_json(text) for text in await pipe.execute() if text]


async def get_notices(store: Store, since_s: float = 0) -> list[Notice]:
    """The latest alert of each cause, newest first."""
    notices = map(Notice.model_validate_json, await store.hvals(NOTICES))
    recent = [notice for notice in notices if notice.time.timestamp() >= since_s]
    return sorted(recent, key=lambda notice: notice.time, reverse=True)


def queue_entries(pipe: Pipe, crash_id: str, entries: list[TimelineEntry]) -> None:
    if entries:
        pipe.rpush(timeline_key(crash_id), *(entry.model_dump_json() for entry in entries))
        pipe.ltrim(timeline_key(crash_id), -_TIMELINE_KEPT, -1)


def queue_notice(pipe: Pipe, notice: Notice) -> None:
    pipe.hset(NOTICES, notice.cause, notice.model_dump_json())


def queue_dismissal(pipe: Pipe, cause: str) -> None:
    pipe.hdel(NOTICES, cause)


def queue_forget(pipe: Pipe, crash_id: str) -> None:
    """Goes with erasing a crash: the notifier then frees its ambulance and drops its entries."""
    pipe.zadd(TIMERS, {crash_id: 0})


def queue_action(pipe: Pipe, action: Action) -> None:
    pipe.xadd(keys.ACTIONS, {"action": action.model_dump_json()})
