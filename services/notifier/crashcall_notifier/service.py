"""Wires the notifier together."""

import asyncio
import logging

import aiohttp
from twilio.rest import Client

from crashcall_notifier.account import shortcomings, watch_account
from crashcall_notifier.notifier import Notifier
from crashcall_notifier.rules.webhooks import webhook_address
from crashcall_notifier.sending.channels import twilio
from crashcall_notifier.sending.channels.mail import Mail
from crashcall_notifier.sending.channels.notify import Notify
from crashcall_notifier.sending.channels.webhook import Webhooks
from crashcall_notifier.sending.composing import Composer
from crashcall_notifier.sending.follow_ups import FollowUps
from crashcall_notifier.sending.lanes import Lane, nap
from crashcall_notifier.sending.sender import Sender
from crashcall_notifier.sending.throttle import Throttle
from crashcall_notifier.settings import Policy
from crashcall_runtime.mqtt import Broker
from crashcall_runtime.service import announce_ready
from crashcall_runtime.settings import Settings
from crashcall_schemas.base import utc
from crashcall_store import alerting, answers, incidents
from crashcall_store.clock import ServerClock
from crashcall_store.connection import Store, StoreError, connect
from crashcall_store.counts import Tally, report_forever
from crashcall_store.outbox import publish_forever
from crashcall_store.records.incidents import ChannelName, Notice
from crashcall_wording.phrasebook import Phrasebook

log = logging.getLogger(__name__)

_TWILIO_CALLS_PER_S = 1  # any faster, and they would queue there in order of arrival


class Service:
    def __init__(self, settings: Settings, clock: ServerClock | None = None) -> None:
        """Checks the settings and the templates, and connects to nothing yet."""
        self._settings = settings
        self._clock = clock or ServerClock()
        self._policy = Policy.of(settings)
        self._from = twilio.sender_of(settings)
        self._phrasebook = Phrasebook(self._policy)

    async def serve(self, store_url: str) -> None:
        settings, tally, ready = self._settings, Tally("notifier"), asyncio.Event()
        broker = Broker.of(settings)
        for warning in (*shortcomings(settings), *self._phrasebook.problems):
            log.warning("%s", warning)
        async with connect(store_url) as store, asyncio.TaskGroup() as tasks:
            tasks.create_task(self.run(store, tally, ready))
            tasks.create_task(publish_forever(store, broker))
            tasks.create_task(report_forever(store, tally))
            await ready.wait()
            announce_ready("notifier")

    async def run(self, store: Store, tally: Tally, ready: asyncio.Event) -> None:
        """All that needs no broker."""
        settings, policy, clock = self._settings, self._policy, self._clock
        await self._report_start(store)
        signed = settings.twilio_auth_token is not None
        composer = Composer(self._phrasebook, answers.public_url(settings), signed)
        # The lanes limit requests. A limit here would let hung ones hold up the rest.
        session = aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0))
        async with session, asyncio.TaskGroup() as tasks:
            client = twilio.connect(settings, session)
            lanes = self._lanes(store, session, client)
            sender = Sender(store, policy, composer, lanes, clock, tally.counts)
            tasks.create_task(Notifier(store, sender, clock, policy.locator_wait_s).run(ready))
            tasks.create_task(FollowUps(store, sender, lanes, clock).run())
            tasks.create_task(clock.keep_forever(store))
            if not settings.sandbox:
                tasks.create_task(watch_account(store, client))

    async def _report_start(self, store: Store) -> None:
        while True:
            pipe = store.pipeline()
            alerting.queue_start(pipe, self._settings.sandbox)
            if problems := self._phrasebook.problems:
                text = f"English is used in place of some templates: {'; '.join(problems)}"
                notice = Notice(cause="template", time=utc(self._clock()), text=text)
                incidents.queue_notice(pipe, notice)
            try:
                await self._clock.join(store)
                await pipe.execute()
            except StoreError as error:
                log.warning("waiting for the store: %s", error)
                await nap()
            else:
                return

    def _lanes(
        self, store: Store, session: aiohttp.ClientSession, client: Client
    ) -> dict[ChannelName, Lane]:
        policy = self._policy
        usual_calls_per_s = None if self._settings.twilio_base_url else _TWILIO_CALLS_PER_S
        urls = {webhook_address(url): url for url in policy.webhook_urls}
        secret = policy.webhook_secret.get_secret_value() if policy.webhook_secret else ""
        return {
            "voice": Lane(
                twilio.Calls(client, self._from), Throttle(policy.calls_per_s or usual_calls_per_s)
            ),
            "sms": Lane(twilio.Texts(client, self._from), Throttle(policy.texts_per_s)),
            "apprise": Lane(Notify(store), Throttle()),
            "email": Lane(Mail(policy), Throttle()),
            "webhook": Lane(Webhooks(session, urls, secret), Throttle()),
        }
