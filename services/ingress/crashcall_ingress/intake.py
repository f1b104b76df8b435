"""What happens to a device's message, whichever way it came in."""

import asyncio
import contextlib
import logging
import re
import time
from collections.abc import Awaitable, Callable, Iterator
from typing import TypeVar

from crashcall_ingress.directory import Directory, Owner
from crashcall_ingress.relay import Away, Outgoing, Relay
from crashcall_ingress.rules.rates import MESSAGES_A_SECOND, Rates
from crashcall_ingress.rules.records import sos_at
from crashcall_ingress.rules.report import Arrival, Report
from crashcall_ingress.rules.unknown import unknown_alarm
from crashcall_ingress.settings import IngressSettings
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.settings import Settings
from crashcall_schemas import topics
from crashcall_schemas.base import utc
from crashcall_schemas.codec import encode_frame
from crashcall_schemas.events import Rejected
from crashcall_store import devices, incidents, keys
from crashcall_store.connection import Store, StoreError
from crashcall_store.counts import REPORT_EVERY_S, Tally

log = logging.getLogger(__name__)

T = TypeVar("T")

_RETRY_S = 0.5
_LISTABLE = re.compile(r"[!-~]{1,64}")


class TooFast(Away):
    def __init__(self) -> None:
        super().__init__(f"more than {MESSAGES_A_SECOND} messages a second")


class Intake:
    def __init__(self, store: Store, settings: Settings, service: str = "ingress") -> None:
        self.store = store
        self.options = settings.section("ingress", IngressSettings)
        self.directory = Directory(store)
        self.relay = Relay(Broker.of(settings))
        self.tally = Tally(service)
        self._rates = Rates()
        self._unknown: dict[str, float] = {}

    async def run_forever(self) -> None:
        await asyncio.gather(self.relay.run_forever(), self._report_forever())

    def arrival(self, body: bytes, query: str = "") -> Arrival:
        return Arrival(body, time.time(), query, self.options.trace_hz)

    async def owner_of(self, device_id: str, source: str) -> Owner | None:
        """An unknown device is listed, so that the operator can adopt it."""
        owner = await self.directory.by_device_id(device_id)
        if owner is None and not _LISTABLE.fullmatch(device_id):
            self.reject(source, "the device id is not 1 to 64 plain characters")
        elif owner is None:
            if len(self._unknown) < devices.MAX_UNKNOWN:
                self._unknown[device_id] = time.time()
            self.reject(
                source, f"no vehicle has the device id {device_id}: see `crashcall connect`"
            )
        return owner

    async def hand_over(self, owner: Owner, report: Report) -> None:
        """When this returns, the device may be acknowledged. It is safe to call it again."""
        # Counted apart, so that a flood of positions cannot shut out the same unit's crash.
        if not self._rates.admit((owner.id, report.urgent), time.monotonic()):
            raise TooFast
        if owner.is_vehicle and report.sos_held is not None:
            await self._press_once(owner.id, report)
        await self.relay.send(list(_messages(owner, report)))
        self.tally.counts["device_messages"] += 1

    async def tell_the_desk(self, report: Report) -> None:
        """An unknown device pages nobody, but its call for help must not pass unseen."""
        notice = unknown_alarm(report, time.time())
        pipe = self.store.pipeline()
        incidents.queue_notice(pipe, notice)
        await pipe.execute()

    async def patiently(self, step: Callable[[], Awaitable[T]], patience_s: float) -> T:
        """Sits out a restart of the store, the broker or the detector. Then raises Away."""
        cause = "the store or the broker is not answering"
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                while True:
                    try:
                        return await step()
                    except StoreError:
                        cause = "the store is not answering"
                    except Away as error:
                        cause = str(error)
                    await asyncio.sleep(_RETRY_S)
        self.tally.counts["device_messages_deferred"] += 1
        raise Away(cause)

    def reject(self, source: str, reason: str, size: int = 0, owner: Owner | None = None) -> None:
        rejected = Rejected(
            time=utc(time.time()),
            topic=source,
            reason=reason[:200],
            size_bytes=size,
            service="ingress",
            vehicle_id=owner.id if owner and owner.is_vehicle else None,
        )
        self.tally.reject(rejected)

    async def _press_once(self, vehicle_id: str, report: Report) -> None:
        """A switch that is left on repeats its first press, which the detector has seen."""
        key = keys.vehicle_part(vehicle_id, "sos-held")
        if not report.sos_held:
            await self.store.delete(key)
            return
        [press] = report.signals
        await self.store.set(key, press.time.timestamp(), nx=True, ex=86400)
        since_s = float(await self.store.get(key) or press.time.timestamp())
        report.signals = [sos_at(since_s, press.fix, press.boot)]

    async def _report_forever(self) -> None:
        while True:
            self._rates.forget_the_quiet(time.monotonic())
            pipe, now_s = self.store.pipeline(), time.time()
            self.tally.queue_report(pipe, now_s)
            if self._unknown:
                devices.queue_unknown(pipe, self._unknown, now_s)
                self._unknown = {}
            with contextlib.suppress(StoreError):
                await pipe.execute()
            await asyncio.sleep(REPORT_EVERY_S)


def _messages(owner: Owner, report: Report) -> Iterator[Outgoing]:
    """Frames come before signals, so that an SOS finds the latest fix."""
    if owner.is_responder and report.position:
        yield Outgoing(topics.POSITION.of(owner.id), report.position)
    if not owner.is_vehicle:
        return
    for block in report.blocks:
        ack = (owner.id, block.boot, block.seq, None) if block.ack else None
        yield Outgoing(topics.FRAMES.of(owner.id), encode_frame(block), ack)
    for signal in report.signals:
        payload = signal.model_dump_json(exclude_none=True).encode()
        yield Outgoing(topics.SIGNALS.of(owner.id), payload, (owner.id, None, None, signal.id))
    if report.status:
        payload = report.status.model_dump_json().encode()
        yield Outgoing(topics.STATUS.of(owner.id), payload, retain=True)
