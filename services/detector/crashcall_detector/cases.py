"""What the detector keeps in the store about a vehicle, so that any process can take over."""

import contextlib
from dataclasses import dataclass

from redis import WatchError

from crashcall_detection.detector import Calibration
from crashcall_runtime import keys
from crashcall_runtime.crashes import parse_crash
from crashcall_runtime.fleet import Sighting
from crashcall_runtime.registry import parse_vehicle
from crashcall_runtime.store import Pipe, SyncStore
from crashcall_schemas.events import CrashEvent, TrackPoint
from crashcall_schemas.registry import Vehicle

TIMERS = keys.PREFIX + "detector:timers"
SILENCE_S = 3.0  # a watched unit that is silent for this long gets its verdict without more data
_SETTLED_CASE_KEPT_S = 600
_CALIBRATION_KEPT_S = 30 * 86400


@dataclass(frozen=True)
class Stored:
    vehicle: Vehicle
    calibration: Calibration | None
    last_fix: TrackPoint | None
    frames: list[bytes]
    last_crash: CrashEvent | None


def case_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "case")


def _calibration_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "calibration")


def load(store: SyncStore, vehicle_id: str) -> Stored:
    pipe = store.pipeline(transaction=False)
    pipe.hget(keys.VEHICLES, vehicle_id)
    pipe.get(_calibration_key(vehicle_id))
    pipe.hget(keys.SIGHTINGS, vehicle_id)
    pipe.lrange(case_key(vehicle_id), 0, -1)
    pipe.zrange(keys.crashes_of(vehicle_id), -1, -1)
    vehicle, calibration, sighting, frames, crash_ids = pipe.execute()
    return Stored(
        parse_vehicle(vehicle_id, vehicle),
        Calibration.from_json(calibration) if calibration else None,
        Sighting.model_validate_json(sighting).fix if sighting else None,
        frames,
        parse_crash(store.get(keys.crash(crash_ids[0].decode()))) if crash_ids else None,
    )


def queue_calibration(pipe: Pipe, vehicle_id: str, calibration: Calibration) -> None:
    pipe.set(_calibration_key(vehicle_id), calibration.to_json(), ex=_CALIBRATION_KEPT_S)


def queue_frames(pipe: Pipe, vehicle_id: str, frames: list[bytes], last: bytes | None) -> None:
    """Makes the stored case equal `frames`, sending only those after the `last` one stored."""
    key = case_key(vehicle_id)
    new = frames[frames.index(last) + 1 :] if last and last in frames else None
    if new is None:
        pipe.delete(key)
        pipe.rpush(key, *frames)
    elif new:
        pipe.rpush(key, *new)
        pipe.ltrim(key, -len(frames), -1)


def queue_timer(pipe: Pipe, vehicle_id: str, now_s: float) -> None:
    # A case awaiting its verdict must outlast any outage of the detector.
    pipe.persist(case_key(vehicle_id))
    pipe.zadd(TIMERS, {vehicle_id: now_s + SILENCE_S})


def queue_settled(pipe: Pipe, vehicle_id: str) -> None:
    """No verdict is owed, but the frames stay a while as the lead-in of any that follow."""
    pipe.expire(case_key(vehicle_id), _SETTLED_CASE_KEPT_S)
    pipe.zrem(TIMERS, vehicle_id)


def queue_closed(pipe: Pipe, vehicle_id: str) -> None:
    pipe.delete(case_key(vehicle_id))
    pipe.zrem(TIMERS, vehicle_id)


def silent_vehicles(store: SyncStore, now_s: float) -> list[str]:
    return [i.decode() for i in store.zrangebyscore(TIMERS, "-inf", now_s, start=0, num=20)]


def settle_if_still_silent(store: SyncStore, vehicle_id: str, now_s: float) -> None:
    """Ends the timer, unless the worker that follows this vehicle has heard from it since."""
    with store.pipeline() as pipe, contextlib.suppress(WatchError):
        pipe.watch(case_key(vehicle_id))
        if (pipe.zscore(TIMERS, vehicle_id) or 0) <= now_s:
            pipe.multi()
            queue_settled(pipe, vehicle_id)
            pipe.execute()
