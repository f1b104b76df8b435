"""Signed webhooks."""

import base64
import hmac
import time
from collections.abc import Mapping

import aiohttp

from crashcall_notifier.rules.outcomes import Accepted, Failure, Outcome
from crashcall_notifier.sending.channels import Channel, Outgoing


class Webhooks(Channel):
    def __init__(
        self, session: aiohttp.ClientSession, urls: Mapping[str, str], secret: str
    ) -> None:
        self._session = session
        self._urls = urls
        self._secret = secret.encode()

    async def send(self, outgoing: Outgoing) -> Outcome:
        if (url := self._urls.get(outgoing.send.address)) is None:
            return Failure("permanent", "the webhook is no longer in the settings")
        body = outgoing.text.encode()
        headers = self._signed(f"{outgoing.send.crash_id}_{outgoing.send.send_id}", body)
        try:
            async with self._session.post(
                url, data=body, headers=headers, allow_redirects=False
            ) as response:
                return _outcome(response.status)
        except aiohttp.ClientError:
            return Failure("unreachable", "no answer from the webhook")

    def _signed(self, message_id: str, body: bytes) -> dict[str, str]:
        timestamp = str(int(time.time()))
        digest = hmac.digest(self._secret, f"{message_id}.{timestamp}.".encode() + body, "sha256")
        return {
            "Content-Type": "application/json",
            "Webhook-Id": message_id,
            "Webhook-Timestamp": timestamp,
            "Webhook-Signature": "v1," + base64.b64encode(digest).decode(),
        }


def _outcome(status: int) -> Outcome:
    if 200 <= status < 300:
        return Accepted(delivered=True)
    passing = status >= 500 or status in (408, 429)
    return Failure("unreachable" if passing else "operator", f"the webhook answered {status}")
