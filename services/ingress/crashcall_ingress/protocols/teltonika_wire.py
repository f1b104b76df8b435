"""Teltonika's bytes: the TCP and UDP envelopes, and the records of Codec 8, 8 Extended and 16."""

import struct
from typing import NamedTuple

from crashcall_ingress.rules.report import BadMessage

MAX_PACKET_BYTES = 16 * 1024  # documented as 1,280, but real ones reach 2,079
ACCEPTED, REFUSED = b"\x01", b"\x00"

_KEEP_ALIVE = b"\xff"
_GREETING = b"\x00\x0f"
_HEAD = struct.Struct(">QBiihHBH")
_UDP_HEAD = struct.Struct(">H2sBBH15s")
_NO_RECORDS = frozenset({0x0C, 0x0D, 0x0E, 0x0F})  # replies to commands, and serial data


class _Codec(NamedTuple):
    id_bytes: int
    count_bytes: int
    has_generation: bool = False
    has_variable_group: bool = False


_CODECS = {
    0x08: _Codec(1, 1),
    0x8E: _Codec(2, 2, has_variable_group=True),
    0x10: _Codec(2, 1, has_generation=True),
}


class AvlRecord(NamedTuple):
    time_ms: int
    priority: int
    lon_e7: int
    lat_e7: int
    altitude_m: int
    heading_deg: int
    satellites: int
    speed_kmh: int
    event: int  # the element that caused the record, or 0
    fixed: dict[int, bytes]  # as bytes, since ids differ by family and the size tells them apart
    variable: dict[int, bytes]


class Datagram(NamedTuple):
    imei: str
    data: bytes
    packet_id: bytes
    avl_id: int

    def answer(self, count: int) -> bytes:
        return b"\x00\x05" + self.packet_id + bytes([1, self.avl_id, count])


class Splitter:
    """Cuts a TCP stream into its greeting and its packets, however the bytes arrive."""

    def __init__(self) -> None:
        self._bytes = b""

    @property
    def mid_packet(self) -> bool:
        return bool(self._bytes)

    def feed(self, arrived: bytes) -> None:
        self._bytes = (self._bytes + arrived).lstrip(_KEEP_ALIVE)

    def greeting(self) -> bytes | None:
        if not _GREETING.startswith(self._bytes[:2]):
            raise BadMessage("it does not begin with a Teltonika greeting")
        return self._take(17)

    def packet(self) -> bytes | None:
        if any(self._bytes[:4]):
            raise BadMessage("a packet does not begin with four zero bytes")
        if len(self._bytes) < 8:
            return None
        if (size := int.from_bytes(self._bytes[4:8])) > MAX_PACKET_BYTES:
            raise BadMessage(f"{size} bytes is over the limit of {MAX_PACKET_BYTES}")
        return self._take(size + 12)

    def _take(self, size: int) -> bytes | None:
        if len(self._bytes) < size:
            return None
        taken, self._bytes = self._bytes[:size], self._bytes[size:].lstrip(_KEEP_ALIVE)
        return taken


def imei_in(greeting: bytes) -> str:
    if not greeting[-15:].isdigit():
        raise BadMessage("the IMEI is not 15 digits")
    return greeting[-15:].decode()


def data_in(packet: bytes) -> bytes:
    if crc16(packet[8:-4]) != int.from_bytes(packet[-4:]):
        raise BadMessage("the packet's CRC is wrong")
    return packet[8:-4]


def tcp_answer(count: int) -> bytes:
    """Any other count than the packet's makes the tracker send it again."""
    return count.to_bytes(4)


def read_datagram(datagram: bytes) -> Datagram:
    if len(datagram) > MAX_PACKET_BYTES:
        raise BadMessage(f"{len(datagram)} bytes is over the limit of {MAX_PACKET_BYTES}")
    if len(datagram) <= _UDP_HEAD.size:
        raise BadMessage("the datagram is too short to be Teltonika's")
    size, packet_id, _, avl_id, imei_size, imei = _UDP_HEAD.unpack_from(datagram)
    if size != len(datagram) - 2 or imei_size != 15:
        raise BadMessage("the datagram's lengths are wrong")
    return Datagram(imei_in(imei), datagram[_UDP_HEAD.size :], packet_id, avl_id)


def count_in(data: bytes) -> int | None:
    """How many records to acknowledge. None for a message that gets no answer."""
    if len(data) < 3:
        raise BadMessage("the packet is empty")
    return None if data[0] in _NO_RECORDS else data[1]


def read_records(data: bytes) -> list[AvlRecord]:
    if (count := count_in(data)) is None:
        return []
    if (codec := _CODECS.get(data[0])) is None:
        raise BadMessage(f"codec 0x{data[0]:02X} is not read: choose Codec 8 Extended")
    cursor = _Cursor(data[2:])
    records = [_record(cursor, codec) for _ in range(count)]
    if cursor.number(1) != count or not cursor.at_end:
        raise BadMessage("the packet does not end after its records")
    return records


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    @property
    def at_end(self) -> bool:
        return self._at == len(self._data)

    def take(self, size: int) -> bytes:
        start, self._at = self._at, self._at + size
        if self._at > len(self._data):
            raise BadMessage("the packet ends inside a record")
        return self._data[start : self._at]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))


def _record(cursor: _Cursor, codec: _Codec) -> AvlRecord:
    head = _HEAD.unpack(cursor.take(_HEAD.size))
    event = cursor.number(codec.id_bytes)
    cursor.take(codec.has_generation + codec.count_bytes)  # the groups' own counts say it again
    fixed, variable = {}, {}
    for size in (1, 2, 4, 8):
        for _ in range(cursor.number(codec.count_bytes)):
            element = cursor.number(codec.id_bytes)
            fixed[element] = cursor.take(size)
    for _ in range(cursor.number(2) if codec.has_variable_group else 0):
        element = cursor.number(2)
        variable[element] = cursor.take(cursor.number(2))
    return AvlRecord._make((*head, event, fixed, variable))


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc16(data: bytes) -> int:
    """CRC-16/IBM."""
    crc = 0
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc
