"""The vehicles that this process follows: taking them on, writing their news, letting them go."""

from collections import deque
from collections.abc import Callable

from crashcall_detection.findings import Profile
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.vehicles import suspect_frames
from crashcall_detector.vehicles.pending_writes import PendingWrites
from crashcall_schemas.base import utc
from crashcall_schemas.registry import CANARY_VEHICLE_ID, Vehicle
from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore
from crashcall_store.records.positions import Sighting
from crashcall_store.registry import parse_vehicle

FORGET_AFTER_S = 600.0
MAX_VEHICLES = 100_000
_CALIBRATION_EVERY_S = 300.0
_FIRST_CALIBRATION_S = 30.0
# Each round writes this many sightings, so their cost does not grow with the fleet.
_SIGHTINGS_A_ROUND = 125
_SIGHTING_EVERY_S = 1.0


class Fleet:
    def __init__(self, store: SyncStore, profile_of: Callable[[Vehicle], Profile]) -> None:
        self._store = store
        self._profile_of = profile_of
        self.vehicles: dict[str, PendingWrites] = {}
        self._round: deque[str] = deque()
        self._revision: bytes | None = None

    def restore(self, vehicle_id: str, now_s: float) -> PendingWrites:
        """The vehicle as the store has it, with any suspect frames judged again."""
        stored = suspect_frames.load(self._store, vehicle_id)
        buffer = FrameBuffer(self._profile_of(stored.vehicle), stored.calibration)
        buffer.old_fix, buffer.heard_s = stored.last_fix, now_s
        pending = PendingWrites(vehicle_id, buffer, stored.last_crash)
        pending.calibrated_s = now_s - _CALIBRATION_EVERY_S + _FIRST_CALIBRATION_S
        if stored.frames:
            pending.resume(stored.frames, now_s)
        return pending

    def take_on(self, vehicle_id: str, now_s: float) -> PendingWrites:
        pending = self.restore(vehicle_id, now_s)
        if len(self.vehicles) >= MAX_VEHICLES:
            del self.vehicles[next(iter(self.vehicles))]
        self.vehicles[vehicle_id] = pending
        self._round.appendleft(vehicle_id)
        return pending

    def queue_round(self, pipe: Pipe, now_s: float) -> None:
        """Visits the next few vehicles, to store where they are and forget the silent."""
        sightings = {}
        for _ in range(min(len(self._round), _SIGHTINGS_A_ROUND)):
            vehicle_id = self._round.popleft()
            pending = self.vehicles.get(vehicle_id)
            if pending is None:
                continue
            buffer = pending.buffer
            if (
                buffer.heard_s > pending.sighted_s
                and now_s >= pending.sighted_s + _SIGHTING_EVERY_S
            ):
                sighting = Sighting(seen=utc(buffer.heard_s), fix=buffer.last_fix)
                sightings[vehicle_id], pending.sighted_s = sighting.model_dump_json(), now_s
                if now_s >= pending.calibrated_s + _CALIBRATION_EVERY_S and not buffer.suspect:
                    suspect_frames.queue_calibration(pipe, vehicle_id, buffer.detector.calibration)
                    pending.calibrated_s = now_s
            if now_s > buffer.heard_s + FORGET_AFTER_S:
                del self.vehicles[vehicle_id]
            else:
                self._round.append(vehicle_id)
        sightings.pop(CANARY_VEHICLE_ID, None)
        if sightings:
            pipe.hset(keys.SIGHTINGS, mapping=sightings)

    def follow_registry(self, now_s: float) -> None:
        """Applies changed vehicle settings. One with suspect frames waits for its verdict."""
        revision = self._store.get(keys.REGISTRY_REVISION)
        if revision == self._revision:
            return
        vehicles = list(self.vehicles.values())
        rows = self._store.hmget(keys.VEHICLES, list(self.vehicles)) if vehicles else []
        waiting = False
        for pending, row in zip(vehicles, rows, strict=True):
            profile = self._profile_of(parse_vehicle(pending.vehicle_id, row))
            if profile != pending.buffer.profile:
                if (
                    pending.buffer.detector.watching
                    and now_s < pending.buffer.heard_s + suspect_frames.SILENCE_S
                ):
                    waiting = True
                else:
                    pending.buffer = pending.buffer.under(profile)
        if not waiting:
            self._revision = revision
