"""What an ELM327 prints, as messages by the control unit that sent them. No I/O.

Lines are told apart by their shape, since a clone may agree to show headers and show none.
"""

import re
from dataclasses import dataclass, field

NAMELESS = ""  # the sender of a line with no header

_PROGRESS = re.compile(r"SEARCHING\.*|BUSINIT:?\.*(?:OK)?")
_BYTES = r"((?:[0-9A-F]{2})+)"
_CAN = re.compile(rf"([0-7][0-9A-F]{{2}}|[01][0-9A-F]{{7}}){_BYTES}")
# J1850, ISO 9141 and ISO 14230: a priority or a length, the tester, the sender, and a checksum.
_OLD_BUS = re.compile(rf"(?:4[18]6B|[89AB][0-9A-F]F1)([0-9A-F]{{2}}){_BYTES}[0-9A-F]{{2}}")
_PLAIN = re.compile(rf"(?:([0-9A-F]):)?{_BYTES}")
_LENGTH = re.compile(r"[0-9A-F]{3}")
_SINGLE, _FIRST, _CONSECUTIVE = range(3)  # the kinds of frame in ISO 15765-2


@dataclass
class _Message:
    sender: str
    size: int
    data: bytes = b""
    pieces: int = 0


@dataclass
class Reply:
    messages: dict[str, list[bytes]] = field(default_factory=dict)
    words: list[str] = field(default_factory=list)  # such as OK or NODATA, without spaces


def parse(raw: bytes, request: str) -> Reply:
    """Drops the echo and the progress notes, and joins messages that came in pieces."""
    reply = Reply()
    messages: list[_Message] = []
    text = re.sub(rb"[^\r\n!-~]|>", b"", raw).decode().upper()
    for line in _PROGRESS.sub("\r", text).split():
        if line != request and not _add_line(messages, line):
            reply.words.append(line)
    for message in messages:
        if len(message.data) >= message.size:
            reply.messages.setdefault(message.sender, []).append(message.data[: message.size])
    return reply


def _add_line(messages: list[_Message], line: str) -> bool:
    if _LENGTH.fullmatch(line):
        messages.append(_Message(NAMELESS, int(line, 16)))
    elif match := _CAN.fullmatch(line):
        _add_frame(messages, match[1], bytes.fromhex(match[2]))
    elif match := _OLD_BUS.fullmatch(line):
        messages.append(_whole(match[1], match[2]))
    elif not (match := _PLAIN.fullmatch(line)):
        return False
    elif match[1]:
        _add_piece(messages, NAMELESS, int(match[1], 16), bytes.fromhex(match[2]))
    else:
        messages.append(_whole(NAMELESS, match[2]))
    return True


def _whole(sender: str, digits: str) -> _Message:
    return _Message(sender, len(digits) // 2, bytes.fromhex(digits))


def _add_frame(messages: list[_Message], sender: str, frame: bytes) -> None:
    kind, number = divmod(frame[0], 16)
    if kind == _SINGLE:
        messages.append(_Message(sender, number, frame[1:]))
    elif kind == _FIRST:
        messages.append(_Message(sender, int.from_bytes(frame[:2]) & 0xFFF, frame[2:], pieces=1))
    elif kind == _CONSECUTIVE:
        _add_piece(messages, sender, number, frame[1:])


def _add_piece(messages: list[_Message], sender: str, number: int, data: bytes) -> None:
    """A piece belongs to the first message of its sender that awaits its number."""
    for message in messages:
        awaited = message.pieces % 16 == number and len(message.data) < message.size
        if awaited and message.sender == sender:
            message.data += data
            message.pieces += 1
            return
