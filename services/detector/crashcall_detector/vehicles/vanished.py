"""Units that fall silent at speed. The desk is shown them, and no crew is paged for a tunnel."""

from crashcall_schemas.base import utc
from crashcall_store import incidents, keys
from crashcall_store.connection import Pipe, SyncStore, transact
from crashcall_store.records.incidents import Notice
from crashcall_store.records.moment import Moment

CAUSE = "vanished_at_speed"
_SHOWN_S = 86400
_AT_ONCE = 1000


def queue_sightings(pipe: Pipe, missed_at_s: dict[str, float | None]) -> None:
    """For each vehicle that was heard: when to miss it, or None if it may fall silent."""
    at_speed = {vehicle_id: due_s for vehicle_id, due_s in missed_at_s.items() if due_s}
    if at_speed:
        pipe.zadd(keys.AT_SPEED, at_speed)
    if slow := missed_at_s.keys() - at_speed.keys():
        pipe.zrem(keys.AT_SPEED, *slow)
    if missed_at_s:
        pipe.zrem(keys.VANISHED, *missed_at_s)


def queue_last_will(pipe: Pipe, vehicle_id: str, now: Moment) -> None:
    pipe.zadd(keys.AT_SPEED, {vehicle_id: now.steady_s}, xx=True)


def tell_the_desk(store: SyncStore, now: Moment) -> None:
    """The notice comes with each unit that is newly missed, and goes when the last is back."""

    def write(pipe: Pipe) -> None:
        missed = pipe.zrangebyscore(keys.AT_SPEED, "-inf", now.steady_s, 0, _AT_ONCE, True)
        shown = pipe.zcount(keys.VANISHED, now.steady_s - _SHOWN_S, "+inf")
        noticed = pipe.hexists(incidents.NOTICES, CAUSE)
        pipe.multi()
        if missed:
            pipe.zremrangebyscore(keys.VANISHED, "-inf", now.steady_s - _SHOWN_S)
            pipe.zadd(keys.VANISHED, dict(missed)).zrem(keys.AT_SPEED, *dict(missed))
            pipe.hset(incidents.NOTICES, CAUSE, _notice(now).model_dump_json())
        elif noticed and not shown:
            incidents.queue_dismissal(pipe, CAUSE)

    transact(store, write, keys.VANISHED)


def _notice(now: Moment) -> Notice:
    text = (
        "A unit vanished at speed. It may be in a tunnel, or wrecked: "
        "find its last position under Fleet, and ring the driver."
    )
    return Notice(cause=CAUSE, time=utc(now.now_s), text=text)
