"""The tracker port: Teltonika over TCP and UDP. A tracker keeps what is not acknowledged."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Callable
from typing import Any, cast

from crashcall_ingress.directory import Owner
from crashcall_ingress.intake import Intake
from crashcall_ingress.protocols import teltonika
from crashcall_ingress.protocols import teltonika_wire as wire
from crashcall_ingress.relay import Away
from crashcall_ingress.rules.report import BadMessage

log = logging.getLogger(__name__)

GREETING_S = 15.0
REST_OF_PACKET_S = 60.0
PATIENCE_S = 25.0  # a tracker waits 30 s for its answer
MAX_DATAGRAMS_WAITING = 2000
_SOURCE = "teltonika"


class _Unknown(Exception):
    """No vehicle has this IMEI, or none has any longer."""


async def _admit(intake: Intake, imei: str) -> Owner:
    if owner := await intake.owner_of(imei, _SOURCE):
        return owner
    raise _Unknown


async def _deliver(intake: Intake, imei: str, data: bytes) -> int | None:
    """The count to acknowledge, once its records are safe."""
    report = teltonika.translate(intake.arrival(data))

    async def hand_over() -> None:
        await intake.hand_over(await _admit(intake, imei), report)

    await intake.patiently(hand_over, PATIENCE_S)
    return wire.count_in(data)


class TcpTrackers:
    def __init__(self, intake: Intake, max_connections: int) -> None:
        self._intake = intake
        self._max_connections = max_connections
        # Each in the order in which they were last heard from.
        self._strangers: dict[asyncio.StreamWriter, None] = {}
        self._known: dict[asyncio.StreamWriter, None] = {}

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._make_room()
        self._strangers[writer] = None
        connection = _Connection(self._intake, reader, writer)
        try:
            await connection.run(lambda: self._heard(writer))
        except BadMessage as error:
            self._intake.reject(_SOURCE, str(error), owner=connection.owner)
        except (_Unknown, Away, EOFError, OSError, asyncio.CancelledError):
            pass  # asyncio would log a cancelled connection as an error
        finally:
            self._close(writer)

    def _heard(self, writer: asyncio.StreamWriter) -> None:
        self._strangers.pop(writer, None)
        self._known.pop(writer, None)
        self._known[writer] = None

    def _make_room(self) -> None:
        """A newcomer may bring a crash, so the quietest goes instead, strangers first."""
        if len(self._strangers) + len(self._known) >= self._max_connections:
            self._intake.reject(_SOURCE, f"over the limit of {self._max_connections} connections")
            self._close(next(iter(self._strangers or self._known)))

    def _close(self, writer: asyncio.StreamWriter) -> None:
        self._strangers.pop(writer, None)
        self._known.pop(writer, None)
        writer.transport.abort() if writer.transport.get_write_buffer_size() else writer.close()


class _Connection:
    def __init__(
        self, intake: Intake, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._intake, self._reader, self._writer = intake, reader, writer
        self._splitter = wire.Splitter()
        self.owner: Owner | None = None

    async def run(self, heard: Callable[[], None]) -> None:
        imei = await self._greet()
        while True:
            heard()
            packet = await self._next_packet()
            try:
                count = await _deliver(self._intake, imei, wire.data_in(packet))
            except BadMessage as error:
                self._intake.reject(_SOURCE, str(error), len(packet), self.owner)
                count = 0
            if count is not None:
                await self._answer(wire.tcp_answer(count))
            await asyncio.sleep(0)  # a stream of bad packets must not keep the others waiting

    async def _greet(self) -> str:
        async with asyncio.timeout(GREETING_S):
            while (greeting := self._splitter.greeting()) is None:
                await self._read()
        imei = wire.imei_in(greeting)
        try:
            self.owner = await self._intake.patiently(
                lambda: _admit(self._intake, imei), PATIENCE_S
            )
        except _Unknown:
            await self._answer(wire.REFUSED)
            raise
        await self._answer(wire.ACCEPTED)
        return imei

    async def _next_packet(self) -> bytes:
        while not self._splitter.mid_packet:
            async with asyncio.timeout(self._intake.options.idle_s):
                await self._read()
        try:
            async with asyncio.timeout(min(REST_OF_PACKET_S, self._intake.options.idle_s)):
                while (packet := self._splitter.packet()) is None:
                    await self._read()
        except (TimeoutError, EOFError):
            raise BadMessage("the rest of a packet never came") from None
        return packet

    async def _read(self) -> None:
        if not (arrived := await self._reader.read(4096)):
            raise EOFError
        self._splitter.feed(arrived)

    async def _answer(self, answer: bytes) -> None:
        self._writer.write(answer)
        async with asyncio.timeout(REST_OF_PACKET_S):
            await self._writer.drain()


class UdpTrackers(asyncio.DatagramProtocol):
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self._waiting: set[asyncio.Task[None]] = set()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)
        with contextlib.suppress(OSError):  # room for a fleet that reports in the same second
            transport.get_extra_info("socket").setsockopt(
                socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22
            )

    def datagram_received(self, data: bytes, addr: Any) -> None:
        if len(self._waiting) >= MAX_DATAGRAMS_WAITING:
            reason = f"over the limit of {MAX_DATAGRAMS_WAITING} datagrams waiting"
            self._intake.reject(_SOURCE, reason, len(data))
            return
        task = asyncio.create_task(self._handle(data, addr))
        self._waiting.add(task)
        task.add_done_callback(self._waiting.discard)

    async def _handle(self, data: bytes, addr: Any) -> None:
        try:
            datagram = wire.read_datagram(data)
            if (count := await _deliver(self._intake, datagram.imei, datagram.data)) is not None:
                self._transport.sendto(datagram.answer(count), addr)
        except BadMessage as error:
            self._intake.reject(_SOURCE, str(error), len(data))
        except (_Unknown, Away):
            pass
