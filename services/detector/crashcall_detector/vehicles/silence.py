"""The verdict on a unit that fell silent while its frames were suspect."""

import logging
from collections.abc import Iterator
from itertools import accumulate, groupby

from crashcall_detector.vehicles import suspect_frames
from crashcall_detector.vehicles.fleet import Fleet
from crashcall_detector.vehicles.suspect_frames import SILENCE_S
from crashcall_store.connection import StoreError, SyncStore
from crashcall_store.counts import Tally
from crashcall_store.records.moment import Moment

log = logging.getLogger(__name__)

_BYTES_A_STEP = 64 * 1024


def force_verdict(
    store: SyncStore, fleet: Fleet, tally: Tally, vehicle_id: str, now: Moment
) -> Iterator[None]:
    """Judges the stored frames on a copy, so that the unit can still send the rest."""
    try:
        last_heard = now._replace(now_s=now.now_s - SILENCE_S)
        copy, frames = fleet.restore(vehicle_id, last_heard)
        yield
        for some in _in_steps(frames):
            copy.resume(some, last_heard)
            yield
        if live := fleet.vehicles.get(vehicle_id):
            live.buffer.timelines.follow_our_clock(now)
            copy.buffer.fixes = live.buffer.fixes
        copy.note(copy.buffer.detector.flush(), now)
        yield
        copy.write_crashes(store)
        if live:
            live.take_up(copy.crash)
    except StoreError:
        raise
    except Exception:
        log.exception("could not judge stored frames", extra={"vehicle_id": vehicle_id})
        tally.counts["failed_cases"] += 1
    suspect_frames.settle_if_still_silent(store, vehicle_id, now.steady_s)
    yield


def _in_steps(frames: list[bytes]) -> Iterator[list[bytes]]:
    sizes = accumulate(map(len, frames))
    for _, some in groupby(frames, lambda _: next(sizes) // _BYTES_A_STEP):
        yield list(some)
