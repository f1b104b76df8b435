"""What a signal from the cab does: start a crash, join one, or pass a wish on to the notifier."""

from dataclasses import dataclass

from crashcall_detector.crashes import seen_signals
from crashcall_detector.crashes.store import (
    Known,
    look_up,
    queue_indexing,
    queue_new,
    queue_update,
    record_impact,
)
from crashcall_detector.rules import joining, presses
from crashcall_detector.rules.build_crash import Report, report_call, report_word
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_detector.rules.presses import Press
from crashcall_schemas.base import utc
from crashcall_schemas.events import ENDED, CrashEvent
from crashcall_schemas.unit import Signal
from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore, transact
from crashcall_store.incidents import queue_action
from crashcall_store.records.actions import Action
from crashcall_store.records.moment import Moment

_REPEATED_SOS_S = 120


def record_signal(
    store: SyncStore, vehicle_id: str, signal: Signal, buffer: FrameBuffer, now: Moment
) -> CrashEvent | None:
    """Stores the signal once, however often it comes. Returns the crash that it reports, if any."""
    press = presses.place_signal(signal, buffer.timelines, now)
    if seen_signals.was_seen(store, vehicle_id, signal, press):
        return None
    return _Handling(store, vehicle_id, signal, press, buffer, now).run()


@dataclass(frozen=True)
class _Handling:
    store: SyncStore
    vehicle_id: str
    signal: Signal
    press: Press
    buffer: FrameBuffer
    now: Moment

    @property
    def _by_person(self) -> bool:
        return self.signal.kind in ("sos", "send_now") and not self.signal.automatic

    @property
    def _sos_key(self) -> str:
        return keys.vehicle_part(self.vehicle_id, "sos")

    def run(self) -> CrashEvent | None:
        signal, impact = self.signal, self.press.impact
        call = report_call(self.vehicle_id, signal, self.press, self.buffer, self.now.now_s)
        reported = None
        if impact and signal.kind in ("send_now", "sent_by_modem"):
            reported = transact(self.store, lambda pipe: self._echoed(self._look(pipe, call)))
            word = report_word(self.vehicle_id, signal, impact, self.buffer, self.now.now_s)
            reported = reported or record_impact(self.store, word, [], self._by_person)
        return transact(self.store, lambda pipe: self._write(pipe, call, reported))

    def _look(self, pipe: Pipe, call: Report) -> Known:
        return look_up(self.store, pipe, call, self.press.impact or self.press.at)

    def _write(self, pipe: Pipe, call: Report, reported: CrashEvent | None) -> CrashEvent | None:
        found, kind = self._look(pipe, call), self.signal.kind
        last_sos = (pipe.get(self._sos_key) or b"").decode()
        pipe.multi()
        seen_signals.queue_seen(pipe, self.vehicle_id, self.signal, self.press, self.now.steady_s)
        if kind == "test":
            needless = found.erased or found.stand_in(call, by_person=False)
            return None if needless else queue_new(pipe, call)
        about = reported or self._about(found)
        if kind == "sos" or (self._by_person and self._finds_nobody(about)):
            return None if found.erased else self._queue_sos(pipe, call, found, last_sos)
        if kind == "cancel":  # the next SOS is a new call, though the notifier may be behind
            called_off = about.crash_id if about and about.trigger == "sos" else ""
            pipe.set(self._sos_key, f"cancelled {called_off}", ex=_REPEATED_SOS_S)
        self._queue_action(pipe, self.signal, about)
        return reported

    def _about(self, found: Known) -> CrashEvent | None:
        if self.press.impact:
            return found.same or self._echoed(found)
        timelines = self.buffer.timelines
        unclosed = (crash for crash in found.latest if crash.status != "closed")
        return next((c for c in unclosed if presses.reaches(self.press, c, timelines)), None)

    def _echoed(self, found: Known) -> CrashEvent | None:
        """An open crash whose very time the unit repeats, though it may have restarted since."""
        named = self.signal.impact_time
        echoes = (c for c in found.latest if named == (c.unit_time or c.time))
        return None if found.same else next((c for c in echoes if c.status not in ENDED), None)

    def _finds_nobody(self, about: CrashEvent | None) -> bool:
        """A send-now that no crash would act on is a call for help of its own."""
        if about is None:
            return self.press.impact is None
        just_now = abs(self.now.now_s - self.press.at.ours_s) <= _REPEATED_SOS_S
        return about.status == "closed" and just_now

    def _queue_sos(self, pipe: Pipe, call: Report, found: Known, last_sos: str) -> CrashEvent:
        named = found.same if self.press.impact else None
        taking = [named] if named and named.status not in ENDED else []
        taking += [crash for crash in found.latest if joining.takes_sos(crash, call.event)]
        wanted = (crash for crash in taking if last_sos != f"cancelled {crash.crash_id}")
        known = next(wanted, None) or found.stand_in(call, by_person=True)
        if not known:
            pipe.set(self._sos_key, call.event.crash_id, ex=_REPEATED_SOS_S)
            return queue_new(pipe, call)
        after_s = max(0.0, presses.seconds_after(known, self.press, self.buffer.timelines))
        if known.crash_id == last_sos and known.status not in ENDED:
            return queue_update(pipe, known, joining.with_place(known, call, after_s))
        pipe.set(self._sos_key, known.crash_id, ex=_REPEATED_SOS_S)
        queue_indexing(pipe, known, self.press.at)
        self._queue_action(pipe, self.signal.model_copy(update={"kind": "send_now"}), known)
        return queue_update(pipe, known, joining.with_sos(known, call, after_s))

    def _queue_action(self, pipe: Pipe, signal: Signal, about: CrashEvent | None) -> None:
        action_id = f"{self.vehicle_id}/{seen_signals.identity(signal)}"
        named = self.press.impact is not None or self.signal.kind == "sos"
        times = presses.times_of(self.press, about, self.buffer.timelines, named)
        action = Action.model_validate(
            times
            | {"id": action_id, "time": utc(self.now.now_s), "by": "cab"}
            | {"vehicle_id": self.vehicle_id, "automatic": bool(signal.automatic)}
            | {"kind": signal.kind, "numbers": signal.numbers}
        )
        queue_action(pipe, action)
