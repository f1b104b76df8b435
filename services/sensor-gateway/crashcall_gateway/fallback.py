"""Hands the modem its errands, and tells the server what came of them."""

import logging
import time

from crashcall_gateway.errands import Errand, Errands
from crashcall_gateway.incidents import Incident
from crashcall_gateway.modem.courier import Courier
from crashcall_gateway.settings import GatewaySettings
from crashcall_gateway.spool import Spool
from crashcall_schemas.unit import Signal

log = logging.getLogger(__name__)


class Fallback:
    def __init__(self, settings: GatewaySettings, spool: Spool) -> None:
        assert settings.modem
        self.courier = Courier(settings.modem, spool)
        self.owes = False
        self._errands = Errands(settings.modem, settings.name or settings.vehicle_id)
        self._running: Errand | None = None

    def tick(self, incidents: list[Incident], now_s: float) -> list[Signal]:
        signals = self._collect(now_s)
        owed = self._errands.owed(incidents, now_s)
        self.owes = bool(owed or self._running)
        if self._running:
            self.courier.give_way = self._running.incident.stage == "cancelled" or any(
                errand.kind == "text" and self._errands.is_untried(errand) for errand in owed
            )
        elif errand := self._errands.next(owed, time.monotonic()):
            self._running, self.courier.give_way = errand, False
            self.courier.run(errand)
        return signals

    def _collect(self, now_s: float) -> list[Signal]:
        if self.courier.outcomes.empty():
            return []
        errand, outcome = self.courier.outcomes.get()
        self._running = None
        self._errands.record(errand, outcome, time.monotonic())
        if outcome != "done":
            return []
        log.info("the modem's %s reached %s", errand.kind.replace("_", "-"), errand.number)
        if errand.kind == "stand_down" or errand.incident.cause == "test":
            return []
        return [errand.incident.signal("sent_by_modem", now_s)]
