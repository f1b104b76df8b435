"""Writes crashes to the store. Each write can be repeated without making a second crash."""

import logging
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_detector.rules import joining
from crashcall_detector.rules.build_crash import Report, merged
from crashcall_detector.rules.timelines import Stamp
from crashcall_schemas.events import CrashEvent
from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore, transact
from crashcall_store.crashes import parse_crash, queue_change
from crashcall_store.incidents import queue_action
from crashcall_store.records.actions import Action, Evidence
from crashcall_store.watching import watch_and_read_sync

log = logging.getLogger(__name__)

_IMPACTS_KEPT, _IMPACTS_KEPT_S = 5000, 30 * 86400
_LATEST = 5
_DAY_S = 86400


class Known(NamedTuple):
    """What the store has that a report may be about."""

    same: CrashEvent | None  # by its id, or by the time of its impact
    latest: list[CrashEvent]  # the vehicle's, newest first
    erased: bool
    alike: int  # today
    newest_alike: CrashEvent | None

    def stand_in(self, report: Report, by_person: bool) -> CrashEvent | None:
        newest, now = self.newest_alike, report.event.detected_at or report.event.time
        stuck = newest and joining.stands_in(newest, self.alike, by_person, now.timestamp())
        return newest if stuck else None


def _impacts_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "impacts")


def _today_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "today")


def _kind(event: CrashEvent) -> str:
    return f"{event.trigger}/{event.severity}"


def look_up(store: SyncStore, pipe: Pipe, report: Report, impact: Stamp) -> Known:
    """Watches all that it returns."""
    event = report.event
    index, at_s = _impacts_key(event.vehicle_id), impact.unit_s
    watched = (index, keys.crash(event.crash_id), keys.ERASURES)
    reads = store.pipeline()
    reads.get(keys.crash(event.crash_id)).zscore(keys.ERASED, event.crash_id)
    reads.zrangebyscore(index, at_s - SAME_CRASH_S, at_s + SAME_CRASH_S)
    reads.zrevrange(keys.crashes_of(event.vehicle_id), 0, _LATEST - 1)
    reads.hmget(_today_key(event.vehicle_id), [_kind(event), f"{_kind(event)}/newest"])
    own, erased, nearby, latest, (alike, newest) = watch_and_read_sync(pipe, reads, *watched)
    latest_ids, newest_id = [i.decode() for i in latest], newest and newest.decode()
    same_id = joining.indexed_at(nearby, impact)
    others = _watched(store, pipe, [*filter(None, [*latest_ids, same_id, newest_id])])
    return Known(
        others.get(same_id) or parse_crash(own),
        [crash for crash_id in latest_ids if (crash := others.get(crash_id))],
        erased is not None,
        int(alike or 0),
        others.get(newest_id),
    )


def record_impact(
    store: SyncStore, report: Report, frames: list[bytes], by_person: bool = False
) -> CrashEvent | None:
    """A new crash, or news of a known one. None if it was erased, or a stuck unit repeats it."""

    def write(pipe: Pipe) -> CrashEvent | None:
        found = look_up(store, pipe, report, report.impact)
        known = found.same or _joined(found.latest, report.event)
        if not known and found.erased:
            return None
        if not known and (stand_in := found.stand_in(report, by_person)):
            return stand_in if by_person else None
        crash_id = (known or report.event).crash_id
        stored_frames = pipe.llen(keys.window(crash_id)) if known else 0
        pipe.multi()
        if known and joining.only_repeats(known, report.event):
            queue_indexing(pipe, known, report.impact)
            return known
        wanted = report.event.trigger != "canary" and found.alike <= joining.ALIKE_A_DAY
        if wanted and len(frames) > stored_frames:
            pipe.delete(keys.window(crash_id))
            pipe.rpush(keys.window(crash_id), *frames)
        if not known:
            return queue_new(pipe, report)
        if not found.same or (not known.impacts and report.event.impacts):
            queue_indexing(pipe, known, report.impact)
        changed = queue_update(pipe, known, merged(known, report))
        if joining.calls_off(known, changed):
            queue_action(pipe, _calling_off(changed, report.event.detected_at or changed.time))
        return changed

    return transact(store, write)


def _joined(latest: list[CrashEvent], news: CrashEvent) -> CrashEvent | None:
    taking = (c for c in latest if joining.takes_impact(c, news) or joining.takes_alarm(c, news))
    return next(taking, None)


def _calling_off(crash: CrashEvent, now: datetime) -> Action:
    return Action(
        id=f"{crash.crash_id}/drove-on",
        kind="cancel",
        time=now,
        by="the vehicle, which drove on",
        crash_id=crash.crash_id,
        vehicle_id=crash.vehicle_id,
        automatic=True,
        saw=Evidence.of(crash),
    )


def record_change(
    store: SyncStore, crash_id: str, change: Callable[[CrashEvent], CrashEvent]
) -> CrashEvent | None:
    """None once the crash is closed or erased."""

    def write(pipe: Pipe) -> CrashEvent | None:
        known = _watched(store, pipe, [crash_id]).get(crash_id)
        pipe.multi()
        if known is None or known.status == "closed":
            return None
        return queue_update(pipe, known, change(known))

    return transact(store, write)


def queue_new(pipe: Pipe, report: Report) -> CrashEvent:
    event = report.event
    if event.trigger not in ("canary", "test"):
        queue_indexing(pipe, event, report.impact)
    if event.trigger != "canary":
        today = _today_key(event.vehicle_id)
        pipe.hincrby(today, _kind(event), 1).hset(today, f"{_kind(event)}/newest", event.crash_id)
        pipe.expire(today, _DAY_S, nx=True)
        pipe.hincrby(keys.COUNTS, f"crashes_{event.severity}", 1)
        context = {"crash_id": event.crash_id, "vehicle_id": event.vehicle_id}
        log.info("%s crash: %s", event.severity, "; ".join(event.reasons), extra=context)
    return queue_change(pipe, "detected", "detector", event)


def queue_update(pipe: Pipe, known: CrashEvent, changed: CrashEvent) -> CrashEvent:
    return known if changed == known else queue_change(pipe, "updated", "detector", changed)


def queue_indexing(pipe: Pipe, crash: CrashEvent, stamp: Stamp) -> None:
    """So that whatever names this moment finds the crash."""
    index = _impacts_key(crash.vehicle_id)
    pipe.zrem(index, f"{crash.crash_id} ")  # it was made before its clock was known
    pipe.zadd(index, {joining.index_entry(crash.crash_id, stamp): stamp.unit_s})
    pipe.zremrangebyrank(index, 0, -_IMPACTS_KEPT - 1).expire(index, _IMPACTS_KEPT_S)


def _watched(
    store: SyncStore, pipe: Pipe, crash_ids: list[str]
) -> dict[str | None, CrashEvent | None]:
    if not crash_ids:
        return {}
    crash_keys = [keys.crash(crash_id) for crash_id in crash_ids]
    [stored] = watch_and_read_sync(pipe, store.pipeline().mget(crash_keys), *crash_keys)
    return dict(zip(crash_ids, map(parse_crash, stored), strict=True))
