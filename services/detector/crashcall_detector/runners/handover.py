"""Ends the direct runner's session at the broker, which would otherwise queue for ever."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable

from paho.mqtt.client import Client, ConnectFlags
from paho.mqtt.reasoncodes import ReasonCode

from crashcall_detector.intake import SUBSCRIPTIONS
from crashcall_detector.runners.direct import CLIENT_ID
from crashcall_detector.runners.inbox import Inbox, Received
from crashcall_runtime.mqtt import KEEPALIVE_S, Broker
from crashcall_store import keys
from crashcall_store.connection import Store, StoreError

log = logging.getLogger(__name__)

_EMPTY_FOR_S = 2.0


class _Leftovers(Inbox):
    """Takes what a session holds, and lets nothing more into it."""

    def _on_connect(
        self, client: Client, _data: object, _flags: ConnectFlags, code: ReasonCode, _props: object
    ) -> None:
        if not code.is_failure:
            client.on_unsubscribe = self._on_unsubscribe
            client.unsubscribe(list(self._filters))

    def _on_unsubscribe(self, *_: object) -> None:
        self.subscribed = True


async def take_over(
    broker: Broker, store: Store | None, forward: Callable[[list[Received]], Awaitable[None]]
) -> None:
    """What the session holds may be a crash that nobody has judged, so it is forwarded first."""
    while store and await _direct_is_working(store):
        await asyncio.sleep(1)
    inbox, busy_s = _Leftovers(broker, CLIENT_ID, SUBSCRIPTIONS), time.monotonic()
    while time.monotonic() < busy_s + _EMPTY_FOR_S:
        messages = await asyncio.to_thread(inbox.read, 0.25)
        await forward(messages)
        inbox.acknowledge(messages)
        if messages or not inbox.subscribed:
            busy_s = time.monotonic()
    inbox.close()
    await asyncio.to_thread(_end_session, broker)


async def _direct_is_working(store: Store) -> bool:
    try:
        return bool(await store.exists(keys.DETECTOR_LEASE))
    except StoreError:
        return True


def _end_session(broker: Broker) -> None:
    """A clean session deletes the old one. If this fails, that is at least empty and deaf."""
    client = broker.client(CLIENT_ID)
    with contextlib.suppress(OSError):
        client.connect(broker.host, broker.port, KEEPALIVE_S)
        client.loop(timeout=5)
        client.disconnect()
        log.info("any direct detector's session has ended")
