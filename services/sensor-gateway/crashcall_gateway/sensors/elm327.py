"""Talking to an ELM327, or to one of its clones."""

import time

from crashcall_gateway.sensors.obd_replies import Reply, parse
from crashcall_gateway.wire import DeviceError, Wire

ANSWER_S = 5.0
SEARCH_S = 20.0  # trying every bus in turn
_MAX_REPLY_BYTES = 16_384


class Elm327:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    def reset(self) -> None:
        if b"?" in self._exchange("ATZ"):  # half a command was waiting in the adapter
            self._exchange("ATZ")
        # Junk before the banner may hold a ">", so the banner may come as the next answer.
        for _ in range(3):
            self._drain(quiet_s=0.3)
            if any(word.endswith("OK") for word in self.ask("ATE0").words):
                break
        else:
            raise DeviceError("it does not answer as an ELM327 does; is the baud rate right?")
        for command in ("ATL0", "ATH1", "ATSP0"):
            self.ask(command)

    def ask(self, request: str) -> Reply:
        return parse(self._exchange(request), request)

    def _exchange(self, request: str) -> bytes:
        self._drain(quiet_s=0)
        self._wire.write(request.encode() + b"\r")
        started_s, raw = time.monotonic(), b""
        # A prompt with nothing before it is the last answer's, come late.
        while b">" not in raw.lstrip(b">\r\n\0 "):
            searching = b"SEARCH" in raw or b"BUS INIT" in raw
            left_s = started_s + (SEARCH_S if searching else ANSWER_S) - time.monotonic()
            if left_s <= 0 or len(raw) > _MAX_REPLY_BYTES:
                raise DeviceError("it gives no prompt; is the baud rate right?")
            raw += self._wire.read(left_s)
        return raw

    def _drain(self, quiet_s: float) -> None:
        for _ in range(20):
            if not self._wire.read(quiet_s):
                return
