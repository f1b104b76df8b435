"""Reports whether alerts can really go out, so that a crash is not the first to find out."""

import asyncio
import contextlib
import logging
from collections.abc import Iterator

from twilio.rest import Client

from crashcall_notifier.sending.channels.twilio import Account, read_account
from crashcall_runtime.settings import Settings
from crashcall_store import alerting, answers
from crashcall_store.connection import Store

log = logging.getLogger(__name__)

_TRY_EVERY_S = 300
_PATIENCE_S = 10


async def watch_account(store: Store, client: Client) -> None:
    """What a send has shown stands until a send succeeds: an account may be read and not send."""
    while True:
        with contextlib.suppress(Exception):  # no answer says nothing of the account
            async with asyncio.timeout(_PATIENCE_S):
                account = await read_account(client)
            await _report(store, account)
        await asyncio.sleep(_TRY_EVERY_S)


async def _report(store: Store, account: Account) -> None:
    if account.refusal:
        log.error("Twilio refuses the account: %s", account.refusal)
    pipe = store.pipeline()
    alerting.queue_refusal(pipe, "account", account.refusal)
    alerting.queue_trial(pipe, account.trial)
    await pipe.execute()


def shortcomings(settings: Settings) -> Iterator[str]:
    """What an operator should know at start-up."""
    public_url = answers.public_url(settings)
    if settings.sandbox:
        yield "NOBODY WILL REALLY BE ALERTED: texts and calls go to a sandbox, not to Twilio"
    if public_url is None:
        yield (
            "CRASHCALL_PUBLIC_URL is not set. Texts go out and calls speak their message, but "
            "nobody can acknowledge or cancel by key, reply or link. Paging repeats until it is "
            "acknowledged on the console."
        )
    elif settings.twilio_auth_token is None:
        yield "with no TWILIO_AUTH_TOKEN to check them by, keys, replies and receipts are off"
    elif not settings.sandbox and not answers.is_public(public_url):
        yield (
            "CRASHCALL_PUBLIC_URL is not a public address, so Twilio cannot call back. Alerts will "
            "go out, but keys and replies will not work, nor will links outside this network."
        )
