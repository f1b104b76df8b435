"""What a unit remembers over a power cut, besides its queue."""

import logging
import time

from pydantic import ValidationError

from crashcall_gateway.alarm.alarms import Alarms
from crashcall_gateway.clock import Clock
from crashcall_gateway.uplink.message import Queued
from crashcall_gateway.uplink.spool import Spool

log = logging.getLogger(__name__)

FILE = "state.json"
_SAVE_EVERY_S = 300.0
_SAVE_WHILE_WAITING_S = 2.0  # so that a unit that keeps losing power still ends its countdown


class State:
    def __init__(self, spool: Spool | None, queued: list[Queued]) -> None:
        """Without a spool, it starts afresh and saves nothing."""
        self._spool = spool
        self.alarms = _load(spool) if spool else Alarms()
        # On a clock that went back, an old cancel could stop the next crash's alert.
        times_s = [self.alarms.saved_s, *(entry.time_s for entry in queued)]
        self.clock = Clock(max(times_s) + 1 if spool else 0)
        self.alarms.resume(self.clock.now())
        self._saved = self._essence()
        self._saved_s = time.monotonic()

    def save_if_due(self) -> None:
        waiting = any(alarm.is_pending for alarm in self.alarms.known)
        every_s = _SAVE_WHILE_WAITING_S if waiting else _SAVE_EVERY_S
        if self._essence() != self._saved or time.monotonic() - self._saved_s > every_s:
            self.save()

    def save(self) -> None:
        self._saved, self._saved_s = self._essence(), time.monotonic()
        if self._spool:
            self.alarms.saved_s = self.clock.now()
            self._spool.write(FILE, self.alarms.model_dump_json().encode())

    def _essence(self) -> list[object]:
        """All that is worth a write at once. The place and this timer change all the time."""
        return [alarm.model_dump(exclude={"place", "asked_s"}) for alarm in self.alarms.known]


def _load(spool: Spool) -> Alarms:
    try:
        return Alarms.model_validate_json(spool.read(FILE) or "{}")
    except ValidationError:
        log.error("%s is damaged; starting without it", spool.folder / FILE)
        return Alarms()
