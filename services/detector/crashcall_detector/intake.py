"""The detector's work on each message, shared by the MQTT and Kafka runners.

A runner hands over some messages, calls `commit`, and only then acknowledges them. Any call may
raise StoreError; nothing is forgotten by that, and the runner makes the same call again.
"""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

from crashcall_detection.findings import OverSpeed, Profile
from crashcall_detector.crashes.signals import record_signal
from crashcall_detector.replies import Replies, Reply, ack_of
from crashcall_detector.unit_messages import Malformed, read_signal, read_status
from crashcall_detector.vehicles import quiet_frames, suspect_frames, vanished
from crashcall_detector.vehicles.erasures import Erasures
from crashcall_detector.vehicles.fleet import Fleet
from crashcall_detector.vehicles.pending_writes import PendingWrites
from crashcall_detector.vehicles.quiet_frames import Message
from crashcall_detector.vehicles.silence import force_verdict
from crashcall_schemas import topics
from crashcall_schemas.base import ID_PATTERN, ID_RULE
from crashcall_schemas.codec import decode_frame
from crashcall_schemas.limits import MAX_MESSAGE_BYTES, FrameError
from crashcall_schemas.registry import Vehicle
from crashcall_schemas.unit import UnitStatus
from crashcall_store import keys
from crashcall_store.connection import Pipe, StoreError, SyncStore
from crashcall_store.counts import Tally
from crashcall_store.records.moment import Moment

log = logging.getLogger(__name__)

SUBSCRIPTIONS = (topics.FRAMES.filter, topics.SIGNALS.filter, topics.STATUS.filter)
TICK_S = 0.25
HELD_POLL_S = 0.02
_MISSED_EVERY_S = 1.0
_ID = re.compile(ID_PATTERN)


class Intake:
    def __init__(self, store: SyncStore, profile_of: Callable[[Vehicle], Profile]) -> None:
        self._store = store
        self._profile_of = profile_of
        self.tally = Tally("detector")
        self.replies = Replies(self.tally)
        self._fleet = Fleet(store, profile_of)
        self._owing: dict[str, PendingWrites] = {}
        self.held: dict[str, PendingWrites] = {}  # while there are any, commit every HELD_POLL_S
        self._statuses: dict[str, _Status] = {}
        self._erasures = Erasures(store)
        self._missed_at_s = 0.0

    def handle(self, topic: str, payload: bytes, now: Moment) -> None:
        _, _, _, vehicle_id, kind = topic.split("/")
        now_s = now.now_s
        try:
            if vehicle_id not in self._fleet.vehicles and not _ID.fullmatch(vehicle_id):
                reason = f"the vehicle id must be {ID_RULE}"
                self.replies.reject(topic, len(payload), reason, now_s)
            elif kind == "frames":
                self._frame(vehicle_id, payload, now)
            elif len(payload) > MAX_MESSAGE_BYTES:
                reason = f"{len(payload)} bytes is over the limit of {MAX_MESSAGE_BYTES}"
                self.replies.reject(topic, len(payload), reason, now_s)
            elif kind == "signals":
                self._signal(vehicle_id, payload, now)
            else:
                self._statuses[vehicle_id] = _Status(read_status(payload), now_s)
        except FrameError as error:
            ack = ack_of(payload, error.boot, error.seq) if error.boot else None
            self.replies.reject(topic, len(payload), str(error), now_s, ack)
        except StoreError:
            raise
        except Malformed as error:
            self.replies.reject(topic, len(payload), str(error), now_s, error.ack)
        except Exception:
            # Our fault, so no ack: the unit keeps the message, and alerts on its own.
            log.exception("could not handle a message", extra={"vehicle_id": vehicle_id})
            self._fleet.drop(vehicle_id)
            self.replies.reject(topic, len(payload), "the detector failed on this message", now_s)

    def skim(
        self, batch: Sequence[Message], passed_over: Collection[str], now: Moment
    ) -> list[Message]:
        """Takes the quiet frames, except of vehicles that are `passed_over`. Returns the rest."""
        taken: set[int] = set()
        fleet = self._fleet
        try:
            quiet_frames.skim(batch, fleet.quiet, fleet.vehicles, passed_over, now, taken)
        except Exception:
            log.exception("could not skim a batch")  # `handle` finds the frame that is to blame
        if taken:
            self.tally.counts["frames"] += len(taken)
        return [message for place, message in enumerate(batch) if place not in taken]

    def commit(self, now: Moment) -> list[Reply]:
        """Stores all that the messages so far require. Returns what may now be published."""
        # Crashes first: they are urgent, and a verdict drops the frames behind them.
        for vehicle_id, pending in (self.held | self._owing).items():
            if pending.is_held(now):
                self.held[vehicle_id] = pending
            else:
                pending.write_crashes(self._store)
                if pending.buffer.timelines.changed:  # it may be the last that the unit sends
                    pending.retime(self._store, now)
                self.held.pop(vehicle_id, None)
        if self._owing:
            self._write(partial(self._queue_frames, now), now)
            for pending in self._owing.values():
                pending.frames_written(now)
            self._owing.clear()
        return self.replies.take()

    def tick(self, now: Moment) -> None:
        """The work that no message causes. Call it every TICK_S, after a commit."""
        for _ in self.chores(now, behind=False):
            pass

    def chores(self, now: Moment, *, behind: bool) -> Iterator[None]:
        """A tick in short steps, so that a runner can handle and commit messages between them.

        While the runner is `behind`, frames come first, and fewer sightings are written.
        """
        for vehicle_id in suspect_frames.silent_vehicles(self._store, now.steady_s):
            yield from force_verdict(self._store, self._fleet, self.tally, vehicle_id, now)
        self._fleet.follow_registry(now)
        yield
        for heard in self._fleet.next_round(now, behind=behind):
            for pending in heard:
                pending.retime(self._store, now)
            self._write(partial(self._queue_news, heard, now), now)
            self._statuses.clear()
            yield
        if now.steady_s >= self._missed_at_s:
            self._missed_at_s = now.steady_s + _MISSED_EVERY_S
            vanished.tell_the_desk(self._store, now)
        self.tally.report_if_due(self._store, now.now_s)

    def forget_vehicles(self) -> None:
        """For when another process may have been following them."""
        self._fleet = Fleet(self._store, self._profile_of)

    def _write(self, queue: Callable[[Pipe], None], now: Moment) -> None:
        remembered = partial(chain, self._fleet.vehicles, self._statuses)
        self._erasures.write(queue, remembered, partial(self._forget, now))

    def _forget(self, now: Moment, vehicle_id: str, erased_s: float) -> None:
        if vehicle_id in self._statuses and self._statuses[vehicle_id].heard_s <= erased_s:
            del self._statuses[vehicle_id]
        pending = self._fleet.vehicles.get(vehicle_id)
        if pending and pending.erased_s != erased_s:
            self.tally.forget(vehicle_id)
            self.held.pop(vehicle_id, None)
            self._owing[vehicle_id] = self._fleet.start_afresh(pending, erased_s, now)
            self._owing[vehicle_id].write_crashes(self._store)

    def _queue_frames(self, now: Moment, pipe: Pipe) -> None:
        for pending in self._owing.values():
            pending.queue_frames(pipe, now)

    def _queue_news(self, heard: list[PendingWrites], now: Moment, pipe: Pipe) -> None:
        self._fleet.queue_sightings(pipe, heard, now)
        for vehicle_id, (status, _) in self._statuses.items():
            if status is None:
                pipe.hdel(keys.UNIT_STATUS, vehicle_id)
                continue
            pipe.hset(keys.UNIT_STATUS, vehicle_id, status.model_dump_json())
            if not status.online:
                suspect_frames.queue_last_will(pipe, vehicle_id, now.steady_s)
                vanished.queue_last_will(pipe, vehicle_id, now)

    def _take_on(self, vehicle_id: str, now: Moment) -> PendingWrites:
        pending = self._owing.get(vehicle_id) or self._fleet.take_on(vehicle_id, now)
        self._owing[vehicle_id] = pending  # judging stored frames may have found a crash
        return pending

    def _frame(self, vehicle_id: str, payload: bytes, now: Moment) -> None:
        block = decode_frame(payload)
        pending = self._fleet.vehicles.get(vehicle_id) or self._take_on(vehicle_id, now)
        self.tally.counts["frames"] += 1
        buffer, boot = pending.buffer, block.boot
        was_suspect = buffer.suspect
        findings = buffer.feed(block, payload, now)
        if pending.crash and pending.follow(block, now):
            self._owing[vehicle_id] = pending
        if not (findings or was_suspect or buffer.suspect):
            return
        self._owing[vehicle_id] = pending
        pending.note(findings, now)
        self.replies.command(vehicle_id, ack_of(payload, boot, block.seq))
        for found in findings:
            if isinstance(found, OverSpeed):
                self.replies.warn(vehicle_id, found, buffer.timelines.stamp(found.time_s).ours_s)

    def _signal(self, vehicle_id: str, payload: bytes, now: Moment) -> None:
        signal = read_signal(payload)
        self._write(lambda _: None, now)  # an erased vehicle's fixes must not go into its SOS
        pending = self._fleet.vehicles.get(vehicle_id) or self._take_on(vehicle_id, now)
        # Frames that came before the signal must make their crash before it does.
        pending.write_crashes(self._store)
        pending.take_up(record_signal(self._store, vehicle_id, signal, pending.buffer, now))
        self.tally.counts["signals"] += 1
        self.replies.command(vehicle_id, ack_of(payload, signal_id=signal.id))


class _Status(NamedTuple):
    status: UnitStatus | None
    heard_s: float
