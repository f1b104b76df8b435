"""The signals already handled. Only digests are kept, so that they can outlast an erasure."""

from crashcall_detector.rules.presses import Press
from crashcall_schemas.unit import Signal
from crashcall_store import keys
from crashcall_store.connection import Pipe, SyncStore

_KEPT, _KEPT_S = 2000, 7 * 86400


def identity(signal: Signal) -> str:
    """A unit may count its ids from 1 at each boot, so the time is part of it."""
    return f"{signal.id}@{signal.time.timestamp():.3f}"


def was_seen(store: SyncStore, vehicle_id: str, signal: Signal, press: Press) -> bool:
    """Where the clock may repeat as well, a call for help is new in each boot. A cancel is not."""
    reads = store.pipeline(transaction=False)
    reads.exists(keys.vehicle_part(vehicle_id, f"signal:{identity(signal)}"))  # as in 0.1.0
    released, (ever, this_boot) = reads.zmscore(_key(vehicle_id), _digests(signal, press)).execute()
    any_boot = press.at.trusted or (
        not signal.boot and (signal.kind == "cancel" or not press.at.clock)
    )
    return bool(released) or (ever if any_boot else this_boot) is not None


def queue_seen(pipe: Pipe, vehicle_id: str, signal: Signal, press: Press, steady_s: float) -> None:
    key = _key(vehicle_id)
    pipe.zadd(key, dict.fromkeys(_digests(signal, press), steady_s))
    pipe.zremrangebyrank(key, 0, -_KEPT - 1).expire(key, _KEPT_S)


def _key(vehicle_id: str) -> str:
    return f"{keys.PREFIX}detector:signals:{keys.digest(vehicle_id)}"


def _digests(signal: Signal, press: Press) -> list[str]:
    return [keys.digest(identity(signal)), keys.digest(identity(signal), press.at.clock)]
