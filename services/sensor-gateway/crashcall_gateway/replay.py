"""A recording in place of the sensors."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from crashcall_gateway.frames.blocks import has_jolt, sample_count
from crashcall_gateway.gateway import Gateway
from crashcall_runtime.errors import UserError
from crashcall_schemas.block import Block, Fix

_RUN_S = 0.05
_LOOK_S = 0.25


class Replay:
    def __init__(self, gateway: Gateway, speed: float, patience_s: float) -> None:
        """A speed of 0 is as fast as the broker takes it."""
        self._gateway = gateway
        self._uplink = gateway.uplink
        self._speed = speed
        self._patience_s = patience_s
        self._linked_s = time.monotonic()

    def play(self, recording: Callable[[], Iterable[Block]], at: Fix | None = None) -> None:
        """Returns once everything is delivered. The recording is checked before any is sent."""
        first_s, duration_s, has_fix = _survey(recording())
        started_s = self._linked_s = time.monotonic()
        playing_s = duration_s / self._speed if self._speed else 0
        shift_s = time.time() - max(0, duration_s - playing_s) - first_s
        for run in (run for block in recording() for run in as_sampled(block)):
            if self._speed:
                self._sleep_until(started_s + (run.end_s - first_s) / self._speed)
            fix = run.fix if has_fix else at
            self._gateway.feed(replace(run, time_s=run.time_s + shift_s, fix=fix))
            self._keep_order()
        self._gateway.flush()
        while self._modem_has_work():
            time.sleep(_LOOK_S)
        self._wait(self._uplink.wait_delivered)

    def _modem_has_work(self) -> bool:
        self._gateway.tick()
        fallback, alarms = self._gateway.fallback, self._gateway.alarms.known
        return bool(fallback and (fallback.owes or any(alarm.is_pending for alarm in alarms)))

    def _sleep_until(self, due_s: float) -> None:
        while (left_s := due_s - time.monotonic()) > 0:
            time.sleep(min(left_s, _LOOK_S))
            self._look()

    def _keep_order(self) -> None:
        """A drive that outran the broker would have its crash jump the queue."""
        self._look()
        may_wait = self._uplink.connected or not (self._speed or self._gateway.fallback)
        if may_wait and not self._uplink.hold_quiet:
            self._wait(self._uplink.wait_sent)

    def _wait(self, until_done: Callable[[float], bool]) -> None:
        since_s = time.monotonic()
        while not until_done(_LOOK_S):
            self._look()
            if time.monotonic() - max(since_s, self._uplink.progress_s) > self._patience_s:
                raise self._failure()

    def _look(self) -> None:
        self._gateway.tick()
        if self._uplink.connected:
            self._linked_s = time.monotonic()
        elif not self._gateway.fallback and time.monotonic() - self._linked_s > self._patience_s:
            raise self._failure()

    def _failure(self) -> UserError:
        if self._uplink.connected:
            cause = "the broker is there, but no detector has answered"
        else:
            cause = self._uplink.problem or "the broker has not answered"
        message = f"gave up after {self._patience_s:g} s: {cause}. Is `crashcall up` running?"
        if kept := len(self._uplink.kept()):
            message += (
                f" {kept} frames that may hold a crash wait in {self._gateway.spool.folder},"
                " and will go with this vehicle's next replay."
            )
        return UserError(message)


def as_sampled(block: Block) -> Iterator[Block]:
    """A block with a jolt, in the short runs that a live sensor gives. Any other, whole."""
    if not block.rate_hz or not has_jolt(block):
        yield block
        return
    step, total = max(1, round(_RUN_S * block.rate_hz)), sample_count(block)
    for start in range(0, total, step):
        # The slow readings are the block's newest, so they belong to its end.
        yield replace(
            block if start + step >= total else Block(block.boot, block.seq, 0, block.rate_hz),
            time_s=block.time_s + start / block.rate_hz,
            accel_g=None if block.accel_g is None else block.accel_g[start : start + step],
            gyro_dps=None if block.gyro_dps is None else block.gyro_dps[start : start + step],
        )


def _survey(blocks: Iterable[Block]) -> tuple[float, float, bool]:
    """When the recording starts, how long it lasts, and whether it has any position."""
    first_s, last_s, has_fix = None, 0.0, False
    for block in blocks:
        last_s = block.end_s if first_s is None else max(last_s, block.end_s)
        first_s = block.time_s if first_s is None else first_s
        has_fix = has_fix or block.fix is not None
    if first_s is None:
        raise UserError("the recording has no readings")
    return first_s, last_s - first_s, has_fix
