"""The thread that owns the modem: it keeps it ready, and runs one job at a time."""

import logging
import secrets
import threading
import zlib
from queue import Empty, SimpleQueue

from crashcall_gateway.modem.at import Modem, RefusedError, UnconfirmedError
from crashcall_gateway.modem.jobs import Job, Outcome
from crashcall_gateway.modem.pdu import submit_pdus
from crashcall_gateway.settings import ModemSettings
from crashcall_gateway.uplink.spool import Spool
from crashcall_gateway.wire import DeviceError, Wire, cause_of
from crashcall_schemas.unit import SensorHealth

log = logging.getLogger(__name__)

CHECK_READY_S = 30.0
CHECK_UNREADY_S = 2.0
PIN_FILE = "refused-pin"
_PIN_REFUSED = "the SIM refused the PIN, which will not be tried again"


class ModemWorker:
    def __init__(self, settings: ModemSettings, spool: Spool) -> None:
        self.outcomes: SimpleQueue[tuple[Job, Outcome]] = SimpleQueue()
        self.give_way = False  # something matters more than the call in progress
        self._settings = settings
        self._spool = spool
        self._health: tuple[SensorHealth, str | None] = ("degraded", "starting")
        self._refused_pin = spool.read(PIN_FILE)
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="modem", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._jobs.put(None)
        self._thread.join(2)

    def health(self) -> tuple[SensorHealth, str | None]:
        return self._health

    def run(self, job: Job) -> None:
        """Its outcome will appear on `outcomes`."""
        self._jobs.put(job)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with Wire(self._settings.source, self._settings.baud) as wire:
                    self._serve(Modem(wire))
            except OSError as error:
                self._health = ("down", cause_of(error))
            except RefusedError as error:
                self._health = ("down", f"it answers {error}")
            # A job must not wait here: it might be cancelled before the modem is back.
            if job := self._next(CHECK_UNREADY_S):
                self.outcomes.put((job, "no_network"))

    def _serve(self, modem: Modem) -> None:
        modem.wake()
        job = None
        while not self._stopping.is_set():
            outcome: Outcome = "no_network"
            try:
                obstacle = self._obstacle(modem)
                self._health = ("degraded" if obstacle else "ok", obstacle)
                if job and not obstacle:
                    outcome = self._carry_out(modem, job)
            finally:
                if job:
                    self.outcomes.put((job, outcome))
            job = self._next(CHECK_UNREADY_S if obstacle else CHECK_READY_S)

    def _next(self, timeout_s: float) -> Job | None:
        try:
            return self._jobs.get(timeout=timeout_s)
        except Empty:
            return None

    def _obstacle(self, modem: Modem) -> str | None:
        state = modem.sim_state()
        if state == "SIM PIN" and self._settings.pin:
            if not self._unlock(modem, self._settings.pin.get_secret_value()):
                return _PIN_REFUSED
        elif state != "READY":
            return f"the SIM asks for its {state.removeprefix('SIM ')}" if state else "no SIM"
        return None if modem.is_registered() else "no network"

    def _unlock(self, modem: Modem, pin: str) -> bool:
        """Three wrong tries lock a SIM, so a refusal is remembered over restarts."""
        mark = f"1 {zlib.crc32(pin.encode()):08x}\n".encode()
        if mark == self._refused_pin:
            return False
        try:
            modem.enter_pin(pin)
        except RefusedError as error:
            if not str(error).endswith((": 14", "busy")):
                self._refused_pin = mark
                self._spool.write(PIN_FILE, mark)
            return False
        return True

    def _carry_out(self, modem: Modem, job: Job) -> Outcome:
        try:
            if job.kind == "call":
                answered = modem.call(job.number, self._should_give_way)
                return "done" if answered else "failed"
            return _text(modem, job)
        except RefusedError as error:
            log.warning("the modem's %s to %s failed: %s", job.kind, job.number, error)
            return "failed" if modem.is_registered() else "no_network"

    def _should_give_way(self) -> bool:
        return self.give_way or self._stopping.is_set()


def _text(modem: Modem, job: Job) -> Outcome:
    """A phone shows a long text only once it has every part, so doubt about one stops no other."""
    outcome: Outcome = "done"
    for pdu in submit_pdus(job.number, job.text, secrets.randbelow(256)):
        try:
            modem.submit(pdu)
        except UnconfirmedError as error:
            log.warning("the modem's text to %s is unconfirmed: %s", job.number, error)
            outcome = "unconfirmed"
        except DeviceError:
            if outcome == "done":
                raise
            break
    return outcome
