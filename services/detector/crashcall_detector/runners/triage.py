"""Handles a message now, or sets it aside if its unit is flooding. Both runners go through here."""

import time
from collections.abc import Callable

from crashcall_detector.intake import Intake
from crashcall_detector.runners.overflow import Overflow
from crashcall_schemas import topics
from crashcall_schemas.limits import MAX_FRAME_BYTES
from crashcall_store.records.moment import Moment

_TURN_S = 0.003  # how long set-aside messages may keep live ones waiting
_BUSY_TURN_EVERY_S = 0.05


class Triage:
    """Commit both the overflow and the intake before acknowledging what was handed over."""

    def __init__(self, intake: Intake, overflow: Overflow) -> None:
        self._intake = intake
        self._overflow = overflow
        self._turn_at_s = 0.0

    def handle(self, topic: str, payload: bytes, now: Moment) -> None:
        """After a StoreError, call it again."""
        vehicle_id, overflow = topics.owner_of(topic), self._overflow
        if vehicle_id not in overflow.waiting or len(payload) > MAX_FRAME_BYTES:
            began_s = time.monotonic()
            self._intake.handle(topic, payload, now)
            ended_s = time.monotonic()
            overflow.charge(vehicle_id, ended_s - began_s, ended_s)
        elif overflow.set_aside(topic, payload):
            self._intake.tally.counts["set_aside"] += 1
        else:
            reason = "this unit is flooding, and there is no room for more"
            self._intake.replies.reject(topic, len(payload), reason, now.now_s)

    def take_turn(self, now: Moment, commit: Callable[[], None], *, busy: bool) -> None:
        """A few of the messages that were set aside. Seldom, while live ones keep it `busy`."""
        began_s = time.monotonic()
        if not self._overflow.waiting or (busy and began_s < self._turn_at_s):
            return
        self._turn_at_s = began_s + _BUSY_TURN_EVERY_S
        vehicle_id, messages = self._overflow.next_turn()
        handled = []
        until_s = time.monotonic() + _TURN_S
        for topic, payload in messages:
            self._intake.handle(topic, payload, now)
            handled.append((topic, payload))
            if time.monotonic() > until_s:
                break
        commit()
        self._overflow.done(vehicle_id, handled)
