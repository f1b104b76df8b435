"""What the detector keeps in the store about a vehicle, so that any process can take over."""

from dataclasses import dataclass

from pydantic import BaseModel

from crashcall_detection.detector import Calibration
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.rules.timeline import Timeline
from crashcall_detector.rules.timelines import Timelines
from crashcall_detector.rules.unit_health import UnitHealth
from crashcall_schemas.events import CrashEvent, TrackPoint
from crashcall_schemas.registry import Vehicle
from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore, transact
from crashcall_store.crashes import parse_crash
from crashcall_store.records.moment import Moment
from crashcall_store.records.positions import Sighting
from crashcall_store.registry import parse_vehicle
from crashcall_store.watching import watch_and_read_sync

TIMERS = keys.PREFIX + "detector:timers"  # in steady time
SILENCE_S = 3.0  # after this long, suspect frames get their verdict without more data
_SETTLED_KEPT_S = 600
_CALIBRATION_KEPT_S = 30 * 86400


class _Learned(BaseModel):
    timelines: list[Timeline] = []
    one_g: float = 1.0
    range_g: float | None = None


@dataclass(frozen=True)
class Stored:
    vehicle: Vehicle
    calibration: Calibration | None
    last_fix: TrackPoint | None
    frames: list[bytes]
    last_crash: CrashEvent | None
    timelines: Timelines
    health: UnitHealth
    erased_s: float | None


def frames_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "case")


def _calibration_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "calibration")


def _learned_key(vehicle_id: str) -> str:
    return keys.vehicle_part(vehicle_id, "unit")


def load(store: SyncStore, vehicle_id: str) -> Stored:
    pipe = store.pipeline(transaction=False)
    pipe.hget(keys.VEHICLES, vehicle_id)
    pipe.get(_calibration_key(vehicle_id))
    pipe.hget(keys.SIGHTINGS, vehicle_id)
    pipe.lrange(frames_key(vehicle_id), 0, -1)
    pipe.zrange(keys.crashes_of(vehicle_id), -1, -1)
    pipe.get(_learned_key(vehicle_id))
    pipe.zscore(keys.ERASED, keys.digest(vehicle_id))
    vehicle, calibration, sighting, frames, crash_ids, unit, erased_s = pipe.execute()
    learned = _Learned.model_validate_json(unit or "{}")
    return Stored(
        parse_vehicle(vehicle_id, vehicle),
        Calibration.from_json(calibration) if calibration else None,
        Sighting.model_validate_json(sighting).fix if sighting else None,
        frames,
        parse_crash(store.get(keys.crash(crash_ids[0].decode()))) if crash_ids else None,
        Timelines(learned.timelines),
        UnitHealth(learned.one_g, learned.range_g),
        erased_s,
    )


def queue_calibration(pipe: Pipe, vehicle_id: str, calibration: Calibration) -> None:
    pipe.set(_calibration_key(vehicle_id), calibration.to_json(), ex=_CALIBRATION_KEPT_S)


def queue_learned(pipe: Pipe, vehicle_id: str, buffer: FrameBuffer) -> None:
    """The unit's clocks and its accelerometer's scale and range."""
    one_g, range_g = buffer.health.learned
    learned = _Learned(timelines=buffer.timelines.all, one_g=one_g, range_g=range_g)
    pipe.set(_learned_key(vehicle_id), learned.model_dump_json(), ex=_CALIBRATION_KEPT_S)
    buffer.timelines.changed = False


def queue_frames(pipe: Pipe, vehicle_id: str, frames: list[bytes], last: bytes | None) -> None:
    """Makes the stored frames equal `frames`, sending only those after the `last` one stored."""
    key = frames_key(vehicle_id)
    new = frames[frames.index(last) + 1 :] if last and last in frames else None
    if new is None:
        pipe.delete(key)
        pipe.rpush(key, *frames)
    elif new:
        pipe.rpush(key, *new)
        pipe.ltrim(key, -len(frames), -1)


def queue_timer(pipe: Pipe, vehicle_id: str, due_s: float) -> None:
    # Frames awaiting a verdict must outlast any outage of the detector.
    pipe.persist(frames_key(vehicle_id))
    pipe.zadd(TIMERS, {vehicle_id: due_s})


def queue_last_will(pipe: Pipe, vehicle_id: str, steady_s: float) -> None:
    """No more is coming, so a verdict that is owed is due."""
    pipe.zadd(TIMERS, {vehicle_id: steady_s}, xx=True)


def queue_settled(pipe: Pipe, vehicle_id: str) -> None:
    """No verdict is owed, but the frames stay a while as the lead-in of any that follow."""
    pipe.expire(frames_key(vehicle_id), _SETTLED_KEPT_S)
    pipe.zrem(TIMERS, vehicle_id)


def may_have_expired(settled: Moment, now: Moment) -> bool:
    """Of frames that were `settled` then. The store expires them by a clock that can step."""
    return now.stepped_s != settled.stepped_s or now.now_s > settled.now_s + _SETTLED_KEPT_S / 10


def queue_closed(pipe: Pipe, vehicle_id: str) -> None:
    pipe.delete(frames_key(vehicle_id))
    pipe.zrem(TIMERS, vehicle_id)


def silent_vehicles(store: SyncStore, steady_s: float) -> list[str]:
    return [i.decode() for i in store.zrangebyscore(TIMERS, "-inf", steady_s, start=0, num=20)]


def settle_if_still_silent(store: SyncStore, vehicle_id: str, steady_s: float) -> None:
    """Ends the timer, unless the worker that follows this vehicle has heard from it since."""

    def settle(pipe: Pipe) -> None:
        reads = store.pipeline().zscore(TIMERS, vehicle_id)
        [due_s] = watch_and_read_sync(pipe, reads, frames_key(vehicle_id))
        if (due_s or 0) <= steady_s:
            pipe.multi()
            queue_settled(pipe, vehicle_id)

    transact(store, settle)
