"""What a signal from the cab does: start a crash, or pass a wish on to the notifier."""

from crashcall_detector.crashes.store import record_button, record_impact, sos_key
from crashcall_detector.rules.build_crash import report_signal
from crashcall_detector.rules.frame_buffer import FrameBuffer
from crashcall_schemas.base import utc
from crashcall_schemas.events import CrashEvent
from crashcall_schemas.unit import Signal
from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore
from crashcall_store.incidents import queue_action
from crashcall_store.records.actions import Action

_SEEN_KEPT_S = 7 * 86400


def record_signal(
    store: SyncStore, vehicle_id: str, signal: Signal, buffer: FrameBuffer, now_s: float
) -> CrashEvent | None:
    """Stores the signal once, however often it comes. Returns the crash that it reports, if any."""
    # A unit may count its ids from 1 at each boot, so the time is part of the identity.
    identity = f"{signal.id}@{signal.time.timestamp():.3f}"
    seen = keys.vehicle_part(vehicle_id, f"signal:{identity}")
    if store.exists(seen):
        return None

    def queue_seen(pipe: Pipe) -> None:
        pipe.set(seen, 1, ex=_SEEN_KEPT_S)

    if signal.kind in ("sos", "test"):
        event = report_signal(vehicle_id, signal, buffer, now_s).event
        return record_button(store, event, queue_seen)
    crash = None
    if signal.kind != "cancel" and signal.impact_time:
        crash = record_impact(store, report_signal(vehicle_id, signal, buffer, now_s), [])
    action = Action(
        id=f"{vehicle_id}/{identity}",
        kind=signal.kind,
        time=utc(now_s),
        by="cab",
        vehicle_id=vehicle_id,
        unit_time=signal.time,
        impact_time=signal.impact_time,
        numbers=signal.numbers,
    )
    pipe = store.pipeline()
    queue_action(pipe, action)
    queue_seen(pipe)
    if signal.kind == "cancel":
        pipe.delete(sos_key(vehicle_id))  # the next SOS is a new call for help
    pipe.execute()
    return crash
