"""Writes crashes to the store. Each write can be repeated without making a second crash."""

import logging
from collections.abc import Callable

from crashcall_detection.findings import SAME_CRASH_S
from crashcall_detector.rules import tracks
from crashcall_detector.rules.build_crash import Report, merged
from crashcall_schemas.events import ENDED, CrashEvent, TrackPoint
from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore, transact
from crashcall_store.crashes import parse_crash, queue_change

log = logging.getLogger(__name__)


_IMPACTS_KEPT_S = 30 * 86400
_REPEATED_SOS_S = 120


def _impacts_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "impacts")


def sos_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "sos")


def record_impact(store: SyncStore, report: Report, frames: list[bytes]) -> CrashEvent:
    """A new crash, or news of the one that began within five seconds of it."""
    index = _impacts_key(report.event.vehicle_id)

    def write(pipe: Pipe) -> CrashEvent:
        crash_id = report.event.crash_id
        pipe.watch(index, keys.crash(crash_id))
        at_s, reads = report.impact_s, store.pipeline(transaction=False)
        reads.zrangebyscore(index, at_s - SAME_CRASH_S, at_s + SAME_CRASH_S)
        nearby, stored = reads.get(keys.crash(crash_id)).execute()
        known = parse_crash(stored)
        if (same_id := _same_crash(nearby, report)) and same_id != crash_id:
            other = _watched(pipe, same_id)
            crash_id, known = (same_id, other) if other else (crash_id, known)
        stored_frames = pipe.llen(keys.window(crash_id)) if known else 0
        pipe.multi()
        if len(frames) > stored_frames and report.event.trigger != "canary":
            pipe.delete(keys.window(crash_id))
            pipe.rpush(keys.window(crash_id), *frames)
        if known:
            return _queue_update(pipe, known, merged(known, report))
        if report.event.trigger != "canary":
            pipe.zadd(index, {f"{report.event.crash_id} {report.boot}": report.impact_s})
            pipe.expire(index, _IMPACTS_KEPT_S)
        return _queue_new(pipe, report.event)

    return transact(store, write)


def record_button(
    store: SyncStore, event: CrashEvent, queue_seen: Callable[[Pipe], None]
) -> CrashEvent:
    """An SOS or a test call. Pressing SOS again and again is one call for help."""

    def write(pipe: Pipe) -> CrashEvent:
        known = _watched(pipe, event.crash_id)
        if not known and event.trigger == "sos" and (last := pipe.get(sos_key(event.vehicle_id))):
            earlier = _watched(pipe, last.decode())
            known = earlier if earlier and _is_repeat(earlier, event) else None
        pipe.multi()
        queue_seen(pipe)
        if known:
            return known
        if event.trigger == "sos":
            pipe.set(sos_key(event.vehicle_id), event.crash_id, ex=_REPEATED_SOS_S)
        return _queue_new(pipe, event)

    return transact(store, write)


def record_fix(store: SyncStore, crash_id: str, point: TrackPoint) -> CrashEvent | None:
    def write(pipe: Pipe) -> CrashEvent | None:
        known = _watched(pipe, crash_id)
        pipe.multi()
        if known is None or known.status == "closed":
            return None
        track = tracks.with_point(known.track, point, known.time)
        return _queue_update(pipe, known, known.model_copy(update={"track": track}))

    return transact(store, write)


def _is_repeat(earlier: CrashEvent, event: CrashEvent) -> bool:
    apart_s = abs((event.time - earlier.time).total_seconds())
    return earlier.status not in ENDED and apart_s <= _REPEATED_SOS_S


def _same_crash(nearby: list[bytes], report: Report) -> str | None:
    for member in nearby:
        crash_id, _, boot = member.decode().partition(" ")
        if not boot or not report.boot or boot == report.boot:
            return crash_id
    return None


def _watched(pipe: Pipe, crash_id: str) -> CrashEvent | None:
    pipe.watch(keys.crash(crash_id))
    return parse_crash(pipe.get(keys.crash(crash_id)))


def _queue_new(pipe: Pipe, event: CrashEvent) -> CrashEvent:
    if event.trigger != "canary":
        pipe.hincrby(keys.COUNTS, f"crashes_{event.severity}", 1)
        context = {"crash_id": event.crash_id, "vehicle_id": event.vehicle_id}
        log.info("%s crash: %s", event.severity, "; ".join(event.reasons), extra=context)
    return queue_change(pipe, "detected", "detector", event)


def _queue_update(pipe: Pipe, known: CrashEvent, changed: CrashEvent) -> CrashEvent:
    return known if changed == known else queue_change(pipe, "updated", "detector", changed)
