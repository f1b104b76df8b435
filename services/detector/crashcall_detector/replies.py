"""What the detector says straight over MQTT. None of it needs the outbox: a unit asks again."""

import zlib

from crashcall_detection.findings import OverSpeed
from crashcall_schemas import topics
from crashcall_schemas.base import utc
from crashcall_schemas.events import Rejected, VehicleWarning
from crashcall_schemas.unit import Command
from crashcall_store.counts import Tally

# All are counted. Publishing each one of a flood would pass the flood on.
MAX_REJECTIONS_A_SECOND = 200

Reply = tuple[str, str]  # topic and payload


def ack_of(
    payload: bytes, boot: str | None = None, seq: int | None = None, signal_id: str | None = None
) -> Command:
    """A unit that restarts may use its names and numbers again, so only the CRC tells which."""
    return Command(kind="ack", boot=boot, seq=seq, id=signal_id, crc32=zlib.crc32(payload))


class Replies:
    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._waiting: list[Reply] = []
        self._second = 0
        self._rejections = 0

    def take(self) -> list[Reply]:
        taken, self._waiting = self._waiting, []
        return taken

    def command(self, vehicle_id: str, command: Command) -> None:
        payload = command.model_dump_json(exclude_none=True)
        self._waiting.append((topics.COMMANDS.of(vehicle_id), payload))

    def warn(self, vehicle_id: str, found: OverSpeed, time_s: float) -> None:
        warning = VehicleWarning(
            vehicle_id=vehicle_id,
            time=utc(time_s),
            text=found.text,
            speed_kmh=found.speed_kmh,
            limit_kmh=found.limit_kmh,
        )
        self._waiting.append((topics.WARNINGS.of(vehicle_id), warning.model_dump_json()))
        speeds = warning.model_dump(include={"speed_kmh", "limit_kmh"})
        self.command(vehicle_id, Command(kind="warning", text=found.text, **speeds))

    def reject(
        self, topic: str, size_bytes: int, reason: str, now_s: float, ack: Command | None = None
    ) -> None:
        """Says why. `ack` tells the unit to stop sending the message again."""
        if int(now_s) != self._second:
            self._second, self._rejections = int(now_s), 0
        self._rejections += 1
        if self._rejections > MAX_REJECTIONS_A_SECOND:
            self._tally.counts["rejected"] += 1
            return
        vehicle_id = topics.owner_of(topic)
        rejected = Rejected(
            time=utc(now_s),
            topic=topic[:200],
            reason=reason,
            size_bytes=size_bytes,
            service=self._tally.service,
            vehicle_id=vehicle_id[:64],
        )
        self._tally.reject(rejected)
        self._waiting.append((topics.REJECTED.of(), rejected.model_dump_json()))
        if ack:
            self.command(vehicle_id, ack)
