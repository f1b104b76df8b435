"""Hands the modem its jobs, and tells the server what came of them."""

import logging
import time

from crashcall_gateway.alarm.alarm import Alarm
from crashcall_gateway.alarm.signals import signal_about
from crashcall_gateway.modem.jobs import Job, Jobs
from crashcall_gateway.modem.worker import ModemWorker
from crashcall_gateway.settings import GatewaySettings
from crashcall_gateway.uplink.spool import Spool
from crashcall_gateway.wording import Phrases
from crashcall_schemas.unit import Signal

log = logging.getLogger(__name__)


class Fallback:
    def __init__(self, settings: GatewaySettings, spool: Spool) -> None:
        assert settings.modem
        self.worker = ModemWorker(settings.modem, spool)
        self.owes = False
        name = settings.name or settings.vehicle_id
        self._jobs = Jobs(settings.modem, name, Phrases(settings.language))
        self._running: Job | None = None

    def tick(self, alarms: list[Alarm], now_s: float) -> list[Signal]:
        signals = self._collect(now_s)
        owed = self._jobs.owed(alarms, now_s)
        self.owes = bool(owed or self._running)
        if self._running:
            self.worker.give_way = not self._running.alarm.is_open or any(
                job.kind == "text" and self._jobs.is_untried(job) for job in owed
            )
        elif job := self._jobs.next(owed, time.monotonic()):
            self._running, self.worker.give_way = job, False
            self.worker.run(job)
        return signals

    def _collect(self, now_s: float) -> list[Signal]:
        if self.worker.outcomes.empty():
            return []
        job, outcome = self.worker.outcomes.get()
        self._running = None
        self._jobs.record(job, outcome, time.monotonic())
        if outcome != "done":
            return []
        log.info("the modem's %s reached %s", job.kind.replace("_", "-"), job.number)
        if job.kind in ("update", "stand_down") or job.alarm.cause == "test":
            return []
        return [signal_about(job.alarm, "sent_by_modem", now_s)]
