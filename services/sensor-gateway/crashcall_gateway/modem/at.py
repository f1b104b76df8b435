"""A modem's AT commands (3GPP TS 27.005 and 27.007)."""

import contextlib
import re
import time
from collections.abc import Callable

from crashcall_gateway.wire import DeviceError, Wire, cause_of

ANSWER_S = 5.0
DIAL_S = 60.0
SUBMIT_S = 200.0  # a modem may take 180 s to confirm a text
SLOW_REFUSAL_S = 30.0
RING_S = 45.0
TALK_S = 600.0
_MAX_REPLY_BYTES = 16_384
_FAILED = rb"ERROR|\+CM[ES] ERROR:[^\r\n]*"
_CALL_ENDED = rb"NO CARRIER|BUSY|NO ANSWER|NO DIAL ?TONE"
_DONE = re.compile(rb"(?:^|[\r\n])(OK|%b)[\r\n]" % _FAILED)
_DIALLED = re.compile(rb"(?:^|[\r\n])(OK|%b|%b)[\r\n]" % (_FAILED, _CALL_ENDED))
_PROMPT = re.compile(rb"(?:^|[\r\n])(>|(?:%b)(?=[\r\n]))" % _FAILED)
_REGISTERED = re.compile(r"\+C[EG]?REG: *\d, *0*[1567]\b")  # at home or roaming, maybe SMS only
_OUR_VOICE_CALL = re.compile(r"\+CLCC: *\d+,0,(\d),0")
_TIMED_OUT = (" 332", "timeout")
_ESCAPE, _SEND = b"\x1b", b"\x1a"


class RefusedError(Exception):
    """The modem works, and said no."""


class UnconfirmedError(Exception):
    """A text has left for the network, and may or may not arrive."""


class Modem:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    def wake(self) -> None:
        self._wire.write(_ESCAPE)  # out of a text that a killed run left half written
        for _ in range(2):  # a modem that finds the baud rate by itself misses the first
            with contextlib.suppress(DeviceError, RefusedError):
                self.ask("AT", timeout_s=1)
                break
        self.ask("ATE0")
        self.try_to("AT+CMEE=1")

    def sim_state(self) -> str:
        """READY, SIM PIN, SIM PUK and so on; empty if there is no SIM, or it is still starting."""
        match = re.search(r"\+CPIN: *([A-Z][A-Z0-9 -]{0,19})", self.try_to("AT+CPIN?"))
        return match[1].strip() if match else ""

    def enter_pin(self, pin: str) -> None:
        self.ask(f'AT+CPIN="{pin}"', timeout_s=20)

    def is_registered(self) -> bool:
        return any(_REGISTERED.search(self.try_to(ask)) for ask in ("AT+CREG?", "AT+CEREG?"))

    def signal_dbm(self) -> int | None:
        match = re.search(r"\+CSQ: *(\d\d?)\b", self.try_to("AT+CSQ"))
        return 2 * int(match[1]) - 113 if match and int(match[1]) <= 31 else None

    def submit(self, pdu: bytes) -> None:
        self.ask("AT+CMGF=0")
        self.ask(f"AT+CMGS={len(pdu)}", until=_PROMPT)
        self._wire.write(b"00" + pdu.hex().upper().encode() + _SEND)  # 00: the SIM's own centre
        sent_s = time.monotonic()
        try:
            self._reply(_DONE, SUBMIT_S)
        except OSError as error:
            raise UnconfirmedError(cause_of(error)) from None
        except RefusedError as error:
            # A network that is slow to say no has mostly just stopped answering.
            if time.monotonic() - sent_s > SLOW_REFUSAL_S or str(error).endswith(_TIMED_OUT):
                raise UnconfirmedError(str(error)) from None
            raise

    def call(self, number: str, give_way: Callable[[], bool]) -> bool:
        """Whether it was answered. The line stays open for the cab's microphone, if it has one."""
        listed, answered, started_s = False, False, time.monotonic()
        try:
            self.ask(f"ATD{number};", until=_DIALLED, timeout_s=DIAL_S)
            while time.monotonic() - started_s < (TALK_S if answered else RING_S):
                time.sleep(0.5)
                calls = self.try_to("AT+CLCC")  # where that is refused, it rings out its time
                if state := _OUR_VOICE_CALL.search(calls):
                    listed, answered = True, answered or state[1] == "0"
                elif calls and (listed or time.monotonic() - started_s > ANSWER_S):
                    break
                if give_way():
                    break
        finally:
            if not self.try_to("AT+CHUP"):
                self.try_to("ATH")
        return answered

    def try_to(self, command: str) -> str:
        try:
            return self.ask(command)
        except RefusedError:
            return ""

    def ask(
        self, command: str, until: re.Pattern[bytes] = _DONE, timeout_s: float | None = None
    ) -> str:
        self._wire.read(0)  # news that nobody asked for, such as RING
        self._wire.write(command.encode() + b"\r")
        return self._reply(until, timeout_s or ANSWER_S)

    def _reply(self, until: re.Pattern[bytes], timeout_s: float) -> str:
        deadline_s, raw = time.monotonic() + timeout_s, b""
        while not (end := until.search(raw)):
            if time.monotonic() >= deadline_s or len(raw) > _MAX_REPLY_BYTES:
                raise DeviceError("it does not answer AT commands")
            raw += self._wire.read(deadline_s - time.monotonic())
        if end[1] not in (b"OK", b">"):
            raise RefusedError(re.sub(rb"[^ -~]", b"?", end[1][:60]).decode())
        return raw.decode("ascii", "replace")
