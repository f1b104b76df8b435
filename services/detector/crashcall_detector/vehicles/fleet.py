"""The vehicles that this process follows: taking them on, writing their news, letting them go."""

from collections import deque
from collections.abc import Callable, Iterator

from crashcall_detection.findings import Profile
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.rules.quiet_table import QuietTable
from crashcall_detector.rules.unit_health import AT_SPEED_KMH
from crashcall_detector.vehicles import suspect_frames, vanished
from crashcall_detector.vehicles.pending_writes import PendingWrites
from crashcall_schemas.base import utc
from crashcall_schemas.events import ENDED
from crashcall_schemas.registry import CANARY_VEHICLE_ID, Vehicle
from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore
from crashcall_store.records.moment import Moment
from crashcall_store.records.positions import Sighting
from crashcall_store.registry import parse_vehicle

FORGET_AFTER_S = 600.0
MAX_VEHICLES = 100_000
_CALIBRATION_EVERY_S = 300.0
_FIRST_CALIBRATION_S, _FIRST_CALIBRATIONS_A_SECOND = 30.0, 40
# Each round writes so many sightings, so their cost does not grow with the fleet. A crash may have
# to wait for one step of it.
_SIGHTINGS_A_STEP, _STEPS_A_ROUND, _STEPS_IF_BEHIND = 20, 6, 2
_SLOWEST_VISITS_A_SECOND = 125  # a little under the pace while behind
_SIGHTING_EVERY_S = 1.0


class Fleet:
    def __init__(self, store: SyncStore, profile_of: Callable[[Vehicle], Profile]) -> None:
        self._store = store
        self._profile_of = profile_of
        self.vehicles: dict[str, PendingWrites] = {}
        self.quiet = QuietTable(MAX_VEHICLES)
        self._round: deque[str] = deque()
        self._revision: bytes | None = None

    def restore(self, vehicle_id: str, now: Moment) -> tuple[PendingWrites, list[bytes]]:
        """The vehicle as the store has it, and any suspect frames, for it to `resume` with."""
        stored = suspect_frames.load(self._store, vehicle_id)
        profile = self._profile_of(stored.vehicle)
        buffer = FrameBuffer(profile, stored.calibration, stored.timelines, stored.health)
        buffer.fixes.old, buffer.heard = stored.last_fix, now
        buffer.timelines.follow_our_clock(now)
        pending = PendingWrites(vehicle_id, buffer, stored.last_crash)
        pending.erased_s = stored.erased_s
        # After a restart the whole fleet is taken on at once, and must not be saved at once.
        turn_s = len(self.vehicles) / _FIRST_CALIBRATIONS_A_SECOND % _CALIBRATION_EVERY_S
        pending.calibrated_s = now.steady_s - _CALIBRATION_EVERY_S + _FIRST_CALIBRATION_S + turn_s
        return pending, stored.frames

    def take_on(self, vehicle_id: str, now: Moment) -> PendingWrites:
        pending, frames = self.restore(vehicle_id, now)
        pending.resume(frames, now)
        if vehicle_id not in self.vehicles:
            if len(self.vehicles) >= MAX_VEHICLES:
                self.drop(next(iter(self.vehicles)))
            self._round.appendleft(vehicle_id)
        self.drop(vehicle_id)
        self.vehicles[vehicle_id] = pending
        return pending

    def drop(self, vehicle_id: str) -> None:
        if pending := self.vehicles.pop(vehicle_id, None):
            pending.buffer.end_spell()

    def start_afresh(self, pending: PendingWrites, erased_s: float, now: Moment) -> PendingWrites:
        """Forgets an erased vehicle, but not the frames that came since: they may be a crash."""
        fresh = self.take_on(pending.vehicle_id, now)
        fresh.resume(pending.buffer.frames_since(erased_s), now)
        return fresh

    def next_round(self, now: Moment, *, behind: bool) -> Iterator[list[PendingWrites]]:
        """Visits the next few vehicles, in one step or more. Each gives those that have news."""
        count = min(
            len(self._round), _SIGHTINGS_A_STEP * (_STEPS_IF_BEHIND if behind else _STEPS_A_ROUND)
        )
        for visited in range(0, max(count, 1), _SIGHTINGS_A_STEP):
            yield self._visit(min(count - visited, _SIGHTINGS_A_STEP), now)

    def _visit(self, count: int, now: Moment) -> list[PendingWrites]:
        """Also forgets the silent."""
        heard = []
        for _ in range(min(len(self._round), count)):
            vehicle_id = self._round.popleft()
            pending = self.vehicles.get(vehicle_id)
            if pending is None:
                continue
            heard_s = pending.buffer.heard.steady_s
            if heard_s > pending.sighted_s <= now.steady_s - _SIGHTING_EVERY_S:
                heard.append(pending)
            elif now.steady_s > heard_s + FORGET_AFTER_S:
                self.drop(vehicle_id)
                continue
            self._round.append(vehicle_id)
        return heard

    def queue_sightings(self, pipe: Pipe, heard: list[PendingWrites], now: Moment) -> None:
        sightings, missed_at_s = {}, {}
        lap_s = len(self._round) / _SLOWEST_VISITS_A_SECOND
        for pending in heard:
            pending.sighted_s, buffer, vehicle_id = now.steady_s, pending.buffer, pending.vehicle_id
            erased = self.vehicles.get(vehicle_id) is not pending or _is_erased_history(pending)
            if erased or vehicle_id == CANARY_VEHICLE_ID:
                continue
            sightings[vehicle_id] = _sighting(buffer).model_dump_json()
            missed_at_s[vehicle_id] = _missed_at_s(pending, lap_s)
            stale = now.steady_s >= pending.calibrated_s + _CALIBRATION_EVERY_S
            armed = buffer.armed
            if due := (stale or armed != pending.calibrated_armed) and not buffer.suspect:
                suspect_frames.queue_calibration(pipe, vehicle_id, buffer.calibration)
                pending.calibrated_s, pending.calibrated_armed = now.steady_s, armed
            if due or buffer.timelines.changed:
                suspect_frames.queue_learned(pipe, vehicle_id, buffer)
        if sightings:
            pipe.hset(keys.SIGHTINGS, mapping=sightings)
        vanished.queue_sightings(pipe, missed_at_s)

    def follow_registry(self, now: Moment) -> None:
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
                if pending.buffer.detector.watching and now.steady_s < pending.verdict_due_s:
                    waiting = True
                else:
                    pending.buffer = pending.buffer.under(profile)
        if not waiting:
            self._revision = revision


def _sighting(buffer: FrameBuffer) -> Sighting:
    seen, sparse = utc(buffer.heard.now_s), buffer.health.is_tracker
    return Sighting(seen=seen, fix=buffer.best_fix(), faults=buffer.faults(), sparse=sparse)


def _is_erased_history(pending: PendingWrites) -> bool:
    """Whether all that has come since the vehicle was erased is from before that."""
    buffer = pending.buffer
    if pending.erased_s is None:
        return False
    return not buffer.frames or buffer.timelines.stamp(buffer.newest_s).ours_s <= pending.erased_s


def _missed_at_s(pending: PendingWrites, lap_s: float) -> float | None:
    health, crash = pending.buffer.health, pending.crash
    in_hand = crash and crash.severity != "minor" and crash.status not in ENDED
    if in_hand or (health.speed_kmh or 0) < AT_SPEED_KMH:
        return None
    return pending.buffer.heard.steady_s + health.missed_after_s + lap_s
