"""Texts and calls through Twilio's SDK."""

from collections.abc import Awaitable, Iterable
from typing import Any, NamedTuple
from xml.etree import ElementTree

import aiohttp
from twilio.base.exceptions import TwilioRestException, TwilioServiceException
from twilio.http.async_http_client import AsyncTwilioHttpClient
from twilio.rest import Client

from crashcall_notifier.rules.outcomes import Accepted, Failure, Outcome, failure_of_response
from crashcall_notifier.sending.channels import Channel, Outgoing
from crashcall_runtime.errors import UserError
from crashcall_runtime.settings import Settings
from crashcall_store.records.actions import Receipt
from crashcall_store.records.incidents import Send

MAX_TWIML = 4000
_VALID_FOR_S = 3600  # Twilio would otherwise deliver a stale page up to ten hours late
_CLOCK_SKEW_S = 5
_LISTED = 200
# A stand-in at a base URL may need no account.
_NO_ACCOUNT, _NO_SENDER = "AC" + "0" * 32, "+12025550100"


def sender_of(settings: Settings) -> str:
    if not settings.twilio_from and not settings.twilio_base_url:
        raise UserError("set CRASHCALL_TWILIO_FROM to the Twilio number that texts and calls")
    return settings.twilio_from or _NO_SENDER


def connect(settings: Settings, session: aiohttp.ClientSession) -> Client:
    http = AsyncTwilioHttpClient(pool_connections=False)
    http.session = session
    token = settings.twilio_auth_token
    client = Client(
        settings.twilio_account_sid or _NO_ACCOUNT,
        token.get_secret_value() if token else "none",
        http_client=http,
    )
    if settings.twilio_base_url:
        client.api.base_url = settings.twilio_base_url
        client.edge = client.region = None  # TWILIO_EDGE or TWILIO_REGION would rewrite the host
    return client


class Account(NamedTuple):
    refusal: str | None
    trial: bool = False


async def read_account(client: Client) -> Account:
    """It raises if the provider's answer says nothing of the account."""
    try:
        account = await client.api.account.fetch_async()
    except (TwilioRestException, TwilioServiceException) as error:
        if (failure := failure_of_response(error.status, error.code)).kind != "account":
            raise
        return Account(failure.reason)
    stopped = account.status in ("suspended", "closed")
    refusal = f"the account is {account.status}: contact Twilio" if stopped else None
    return Account(refusal, account.type == "Trial")


class Texts(Channel):
    def __init__(self, client: Client, sender: str) -> None:
        self._messages = client.messages
        self._sender = sender

    async def send(self, outgoing: Outgoing) -> Outcome:
        return await _outcome(
            self._messages.create_async(
                to=outgoing.send.address,
                from_=self._sender,
                body=outgoing.text,
                validity_period=_VALID_FOR_S,
                status_callback=outgoing.status_url,
            )
        )

    async def find(self, outgoing: Outgoing) -> list[str]:
        listed = await _listed(self._messages, outgoing.send, self._sender)
        return _recent((t for t in listed if t.body in outgoing.send.unsure_texts), outgoing)

    async def follow_up(self, send: Send) -> Receipt | None:
        text = await _fetched(self._messages, send, self._sender)
        return text and Receipt(
            attempt=send.attempts, status=text.status, error_code=text.error_code
        )


class Calls(Channel):
    def __init__(self, client: Client, sender: str) -> None:
        self._calls = client.calls
        self._sender = sender

    async def send(self, outgoing: Outgoing) -> Outcome:
        return await _outcome(
            self._calls.create_async(
                to=outgoing.send.address,
                from_=self._sender,
                twiml=twiml(outgoing),
                status_callback=outgoing.status_url,
                # The first tells us of a call whose reply was lost, before we would place it again.
                status_callback_event=["initiated", "completed"] if outgoing.status_url else None,
            )
        )

    async def find(self, outgoing: Outgoing) -> list[str]:
        return _recent(await _listed(self._calls, outgoing.send, self._sender), outgoing)

    async def follow_up(self, send: Send) -> Receipt | None:
        if send.hang_up:  # this stops a call that is queued or ringing, and leaves one picked up
            call = await self._calls(send.provider_id).update_async(status="canceled")
        else:
            call = await _fetched(self._calls, send, self._sender)
        return call and Receipt(attempt=send.attempts, status=call.status)


def twiml(outgoing: Outgoing) -> str:
    """Says the message three times, and listens for a key if there is somewhere to report it."""
    response = parent = ElementTree.Element("Response")
    if outgoing.key_url:
        parent = ElementTree.SubElement(
            response, "Gather", action=outgoing.key_url, numDigits="1", timeout="10"
        )
    say = ElementTree.SubElement(parent, "Say", outgoing.voice, loop="3")
    say.text = outgoing.text
    while len(document := ElementTree.tostring(response, "unicode")) > MAX_TWIML and say.text:
        say.text = say.text[:-50]
    return document


async def _outcome(request: Awaitable[Any]) -> Outcome:
    try:
        return Accepted((await request).sid)
    except (TwilioRestException, TwilioServiceException) as error:
        return failure_of_response(error.status, error.code)
    except aiohttp.ClientConnectorError:
        return Failure("unreachable", "cannot connect to the provider")
    except (aiohttp.ClientError, ValueError):
        return Failure("unknown", "the provider's answer was cut off or unreadable")


async def _listed(resource: Any, send: Send, sender: str) -> list[Any]:
    return list(await resource.page_async(to=send.address, from_=sender, page_size=_LISTED))


async def _fetched(resource: Any, send: Send, sender: str) -> Any:
    try:
        return await resource(send.provider_id).fetch_async()
    except (TwilioRestException, TwilioServiceException):
        listed = await _listed(resource, send, sender)
        return next((item for item in listed if item.sid == send.provider_id), None)


def _recent(listed: Iterable[Any], outgoing: Outgoing) -> list[str]:
    send = outgoing.send
    since_s = (send.unsure_since_s or 0) + outgoing.stepped_s - _CLOCK_SKEW_S
    return [
        item.sid
        for item in listed
        if item.to == send.address
        and item.status not in ("failed", "undelivered", "canceled")
        and (item.date_created is None or item.date_created.timestamp() >= since_s)
    ]
