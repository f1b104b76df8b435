"""The vehicles that this process follows: taking them on, writing their news, letting them go."""

from collections import deque
from collections.abc import Callable

from crashcall_detection.findings import Profile
from crashcall_detector import cases
from crashcall_detector.unit import Unit
from crashcall_detector.watch import Watch
from crashcall_runtime import keys
from crashcall_runtime.fleet import Sighting
from crashcall_runtime.registry import parse_vehicle
from crashcall_runtime.store import Pipe, SyncStore
from crashcall_schemas.base import utc
from crashcall_schemas.registry import CANARY_VEHICLE_ID, Vehicle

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
        self.units: dict[str, Unit] = {}
        self._round: deque[str] = deque()
        self._revision: bytes | None = None

    def restore(self, vehicle_id: str, now_s: float) -> Unit:
        """The vehicle as the store has it, with any open case judged again."""
        stored = cases.load(self._store, vehicle_id)
        watch = Watch(self._profile_of(stored.vehicle), stored.calibration)
        watch.old_fix, watch.heard_s = stored.last_fix, now_s
        unit = Unit(vehicle_id, watch, stored.last_crash)
        unit.calibrated_s = now_s - _CALIBRATION_EVERY_S + _FIRST_CALIBRATION_S
        if stored.frames:
            unit.resume(stored.frames, now_s)
        return unit

    def take_on(self, vehicle_id: str, now_s: float) -> Unit:
        unit = self.restore(vehicle_id, now_s)
        if len(self.units) >= MAX_VEHICLES:
            del self.units[next(iter(self.units))]
        self.units[vehicle_id] = unit
        self._round.appendleft(vehicle_id)
        return unit

    def queue_round(self, pipe: Pipe, now_s: float) -> None:
        """Visits the next few vehicles, to store where they are and forget the silent."""
        sightings = {}
        for _ in range(min(len(self._round), _SIGHTINGS_A_ROUND)):
            vehicle_id = self._round.popleft()
            unit = self.units.get(vehicle_id)
            if unit is None:
                continue
            watch = unit.watch
            if watch.heard_s > unit.sighted_s and now_s >= unit.sighted_s + _SIGHTING_EVERY_S:
                sighting = Sighting(seen=utc(watch.heard_s), fix=watch.last_fix)
                sightings[vehicle_id], unit.sighted_s = sighting.model_dump_json(), now_s
                if now_s >= unit.calibrated_s + _CALIBRATION_EVERY_S and not watch.in_case:
                    cases.queue_calibration(pipe, vehicle_id, watch.detector.calibration)
                    unit.calibrated_s = now_s
            if now_s > watch.heard_s + FORGET_AFTER_S:
                del self.units[vehicle_id]
            else:
                self._round.append(vehicle_id)
        sightings.pop(CANARY_VEHICLE_ID, None)
        if sightings:
            pipe.hset(keys.SIGHTINGS, mapping=sightings)

    def follow_registry(self, now_s: float) -> None:
        """Applies changed vehicle settings. A vehicle in an open case waits until it is settled."""
        revision = self._store.get(keys.REGISTRY_REVISION)
        if revision == self._revision:
            return
        units = list(self.units.values())
        rows = self._store.hmget(keys.VEHICLES, list(self.units)) if units else []
        waiting = False
        for unit, row in zip(units, rows, strict=True):
            profile = self._profile_of(parse_vehicle(unit.vehicle_id, row))
            if profile != unit.watch.profile:
                if unit.watch.detector.watching and now_s < unit.watch.heard_s + cases.SILENCE_S:
                    waiting = True
                else:
                    unit.watch = unit.watch.under(profile)
        if not waiting:
            self._revision = revision
