"""Wires the notifier together."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Iterator

import aiohttp

from crashcall_notifier.notifier import Notifier
from crashcall_notifier.rules.recipients import webhook_address
from crashcall_notifier.sending.channels import twilio
from crashcall_notifier.sending.channels.mail import Mail
from crashcall_notifier.sending.channels.webhook import Webhooks
from crashcall_notifier.sending.sender import Lane, Sender
from crashcall_notifier.sending.throttle import Throttle
from crashcall_notifier.settings import Policy
from crashcall_notifier.store.incidents import Clock
from crashcall_notifier.wording.messages import Wording
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.service import announce_ready
from crashcall_runtime.settings import Settings
from crashcall_store import answers
from crashcall_store.connection import Store, connect
from crashcall_store.counts import Tally, report_forever
from crashcall_store.outbox import publish_forever
from crashcall_store.records.incidents import ChannelName

log = logging.getLogger(__name__)

_TWILIO_CALLS_PER_S = 1  # any faster, and they would queue there in order of arrival


class Service:
    def __init__(self, settings: Settings, clock: Clock = time.time) -> None:
        """Checks the settings and the templates, and connects to nothing yet."""
        self._settings = settings
        self._clock = clock
        self._policy = Policy.of(settings)
        self._from = twilio.sender_of(settings)
        signed = settings.twilio_auth_token is not None
        self._wording = Wording(self._policy, answers.public_url(settings), signed)

    async def serve(self, store_url: str) -> None:
        settings, tally, ready = self._settings, Tally("notifier"), asyncio.Event()
        broker = Broker.of(settings)
        for warning in shortcomings(settings):
            log.warning("%s", warning)
        async with (
            connect(store_url) as store,
            self.notifier(store, tally) as notifier,
            asyncio.TaskGroup() as tasks,
        ):
            tasks.create_task(notifier.run(ready))
            tasks.create_task(publish_forever(store, broker))
            tasks.create_task(report_forever(store, tally))
            await ready.wait()
            announce_ready("notifier")

    @contextlib.asynccontextmanager
    async def notifier(self, store: Store, tally: Tally) -> AsyncIterator[Notifier]:
        # The lanes limit requests. A limit here would let hung ones hold up the rest.
        async with aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0)) as session:
            lanes = self._lanes(session)
            sender = Sender(store, self._policy, self._wording, lanes, self._clock, tally.counts)
            yield Notifier(store, sender, self._clock, self._policy.locator_wait_s)

    def _lanes(self, session: aiohttp.ClientSession) -> dict[ChannelName, Lane]:
        policy, client = self._policy, twilio.connect(self._settings, session)
        usual_calls_per_s = None if self._settings.twilio_base_url else _TWILIO_CALLS_PER_S
        calls = Throttle(policy.calls_per_s or usual_calls_per_s)
        urls = {webhook_address(url): url for url in policy.webhook_urls}
        secret = policy.webhook_secret.get_secret_value() if policy.webhook_secret else ""
        return {
            "voice": Lane(twilio.Calls(client, self._from), calls),
            "sms": Lane(twilio.Texts(client, self._from), Throttle(policy.texts_per_s)),
            "email": Lane(Mail(policy.smtp_url, policy.email_from), Throttle()),
            "webhook": Lane(Webhooks(session, urls, secret), Throttle()),
        }


def shortcomings(settings: Settings) -> Iterator[str]:
    """What an operator should know at start-up."""
    if settings.sandbox:
        yield "NOBODY WILL REALLY BE ALERTED: texts and calls go to a sandbox, not to Twilio"
    if answers.public_url(settings) is None:
        yield (
            "CRASHCALL_PUBLIC_URL is not set. Texts go out and calls speak their message, but "
            "nobody can acknowledge or cancel by key, reply or link, and a text that is not "
            "delivered goes unnoticed. Paging repeats until it is acknowledged on the console."
        )
    elif settings.twilio_auth_token is None:
        yield "with no TWILIO_AUTH_TOKEN to check them by, keys, replies and receipts are off"
