"""Talking to an ELM327, or to one of its clones."""

import re
import time
from dataclasses import dataclass, field

from crashcall_gateway.wire import DeviceError, Wire

ANSWER_S = 5.0
SEARCH_S = 20.0  # trying every bus in turn
_MAX_REPLY_BYTES = 16_384
_PROGRESS = re.compile(r"SEARCHING\.*|BUSINIT:?\.*(?:OK)?")
_HEX = re.compile(r"(?:([0-9A-F]):)?((?:[0-9A-F]{2})+)")
_LENGTH = re.compile(r"[0-9A-F]{3}")


@dataclass
class _Pieces:
    size: int
    data: bytes = b""
    count: int = 0


@dataclass
class Reply:
    messages: list[bytes] = field(default_factory=list)
    words: list[str] = field(default_factory=list)  # such as OK or NODATA, without spaces


def parse(raw: bytes, request: str) -> Reply:
    """Drops the echo and the progress notes, and joins messages that came in pieces."""
    reply = Reply()
    long: list[_Pieces] = []
    text = re.sub(rb"[^\r\n!-~]|>", b"", raw).decode().upper()
    for line in _PROGRESS.sub("\r", text).split():
        if line == request:
            continue
        if _LENGTH.fullmatch(line):
            long.append(_Pieces(int(line, 16)))
        elif not (match := _HEX.fullmatch(line)):
            reply.words.append(line)
        elif match[1]:
            _add_piece(long, int(match[1], 16), bytes.fromhex(match[2]))
        else:
            reply.messages.append(bytes.fromhex(match[2]))
    reply.messages += [each.data[: each.size] for each in long if len(each.data) >= each.size]
    return reply


def _add_piece(long: list[_Pieces], number: int, data: bytes) -> None:
    """Two control units may answer at once: a piece belongs to the first that awaits its number."""
    for message in long:
        if message.count % 16 == number and len(message.data) < message.size:
            message.data += data
            message.count += 1
            return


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
        for command in ("ATL0", "ATH0", "ATSP0"):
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
